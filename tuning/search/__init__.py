"""The search for fixed gains."""
