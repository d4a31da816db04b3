"""Tasks, scenarios, missions, the compiled closed loops, the cost and batches."""
