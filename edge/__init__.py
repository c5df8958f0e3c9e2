"""furnace-edge: an edge controller for arc-furnace charge blending."""
