"""A failure that is not the fault of the input."""


class Failure(Exception):
    """The command prints the message and exits 1."""
