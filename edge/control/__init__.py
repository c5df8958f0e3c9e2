"""The handshake, when to replan, and alarms. No I/O and no clock."""
