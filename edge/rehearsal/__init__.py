"""The real controller on the simulated plant, in memory and on a virtual clock."""
