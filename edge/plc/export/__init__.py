"""Source files for the PLC's program."""
