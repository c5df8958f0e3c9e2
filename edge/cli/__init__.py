"""The furnace-edge command."""
