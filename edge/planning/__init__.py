"""The blend LP, DSS_ASPT, the search and its bounds. No I/O."""
