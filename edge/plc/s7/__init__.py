"""The S7 link."""
