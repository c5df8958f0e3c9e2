"""An order's id in a form that fits the PLC's string."""

from hashlib import sha256

LABEL_LENGTH = 32


def plc_label(order_id: str) -> str:
    """The id itself if it fits a Latin-1 String[32]; else a readable start and a digest of the whole."""
    readable = "".join(c if c.isprintable() and ord(c) < 256 else "?" for c in order_id)
    if readable == order_id and len(order_id) <= LABEL_LENGTH:
        return order_id
    digest = sha256(order_id.encode("utf-8", "surrogatepass")).hexdigest()[:8]
    return f"{readable[: LABEL_LENGTH - 9]}~{digest}"
