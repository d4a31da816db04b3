"""The tables of docs/results.md. Each function returns a header and its rows."""
