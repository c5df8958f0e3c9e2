"""The recipe of one blend: its LP, its re-optimisation on measured stock, and why it may be infeasible."""
