"""What is said of given gains: requirements, comparisons, verdicts and sweeps."""
