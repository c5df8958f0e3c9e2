"""A laboratory's results, from CSV and xlsx files."""
