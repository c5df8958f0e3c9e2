"""The codes that a PLC puts in `Result`."""

SUCCESS = 0
FEEDER_JAMMED, RAN_EMPTY = 20, 21
FIRST_ABORT = 20

_MEANINGS = {
    SUCCESS: "done",
    1: "refused: Check does not match the payload",
    2: "refused: the payload is empty or out of range",
    3: "refused: a silo is not available",
    4: "refused: a silo is in use",
    5: "refused: a silo is not assayed",
    6: "refused: a silo holds too little",
    7: "refused: a dose or fill is under the minimum",
    8: "refused: the silos hold different materials, and the PLC allows no mix",
    9: "refused: the silo is not empty",
    10: "refused: the silo would overflow",
    FEEDER_JAMMED: "aborted: a feeder jammed",
    RAN_EMPTY: "aborted: a silo ran empty",
    22: "aborted: the tripper did not arrive",
    23: "aborted: the PLC restarted",
    24: "aborted: the silo is full",
}


def is_refusal(result: int) -> bool:
    """The PLC promises that nothing has moved."""
    return SUCCESS < result < FIRST_ABORT


def meaning(result: int) -> str:
    return _MEANINGS.get(result, f"the PLC reports result {result}")
