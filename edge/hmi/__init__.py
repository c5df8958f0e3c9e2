"""The web pages for operators, their API, and reports."""
