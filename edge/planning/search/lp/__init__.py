"""The schedule LP, which sets the recipes, tonnes and times of a given plan structure."""
