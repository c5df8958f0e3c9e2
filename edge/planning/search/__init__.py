"""The search: sequence, recipes and fills decided together. docs/planning.md describes the method."""
