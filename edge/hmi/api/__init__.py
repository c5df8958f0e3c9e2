"""The JSON API, which the pages also use, and the monitoring endpoints."""
