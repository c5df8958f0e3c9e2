"""The optional `Info` block, for the plant's own HMI. No handshake depends on it."""
