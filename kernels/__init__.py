"""How compiled code is written: its decorators and cache, its records and its arithmetic."""
