"""The cost: named terms, each relative to base PID's, with weights."""
