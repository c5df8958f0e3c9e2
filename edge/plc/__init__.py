"""Tag maps, and OPC UA and S7 behind one interface."""
