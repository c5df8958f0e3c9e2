"""Operators overrule the planner. This runs after estimation, so each request is checked like any offer."""
