"""Order tables, in and out."""
