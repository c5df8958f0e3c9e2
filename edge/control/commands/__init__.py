"""What operators and programs ask for: acknowledgements, order changes and shift approval."""
