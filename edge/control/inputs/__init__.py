"""What the PLC shows: its signals, the process image, and whether the PLC is alive."""
