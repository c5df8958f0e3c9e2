"""The JSON API, which the pages use too, and what monitors read."""
