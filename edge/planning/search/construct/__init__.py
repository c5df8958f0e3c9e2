"""Construction heuristics: dispatch policies that build a whole plan in milliseconds."""
