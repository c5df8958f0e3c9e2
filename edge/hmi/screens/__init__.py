"""The operator's screens: from a View to HTML."""
