"""What the silos hold, from readings and from the steps that moved material."""
