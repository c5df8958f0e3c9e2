"""The SQLite journal of orders, offers, acknowledgements and outcomes."""
