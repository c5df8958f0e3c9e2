"""The plant over OPC UA, as an S7-1500 serves it."""
