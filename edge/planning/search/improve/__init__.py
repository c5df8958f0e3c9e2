"""Improvement: policy tuning, local search, and warm starts from the active plan."""
