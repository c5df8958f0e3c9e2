"""DSS_ASPT, the dispatching heuristic of Bacharel, Souza and Cota."""
