"""The OPC UA link and its security."""
