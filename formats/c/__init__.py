"""The built-in laws and trained policies as C99."""
