"""The blend LP, DSS_ASPT, the search and its lower bound. Does no I/O and starts no process."""
