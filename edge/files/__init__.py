"""Scenario, plan, site and order files."""
