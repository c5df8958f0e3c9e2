"""Silos, orders, plans and the plant rules. No I/O and no solver."""
