"""The life of a step: offer, acknowledgement, release and outcome."""
