"""What a run keeps: its folder, its study and its identity."""
