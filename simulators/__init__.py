"""A simulated plant and its PLC. It shares no handshake or rule code with the controller."""
