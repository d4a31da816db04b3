"""Policies that schedule the gains in flight, and their training. Only training needs torch."""
