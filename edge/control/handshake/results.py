"""The codes that a PLC puts in `Result`."""

SUCCESS = 0
FIRST_ABORT = 20
"""Codes under this one refuse a step before anything has moved."""

_MEANINGS = {
    SUCCESS: "done",
    1: "refused: Check does not match the payload",
    2: "refused: the payload is empty or out of range",
    3: "refused: a silo is not available",
    4: "refused: a silo is in use",
    5: "refused: a silo is not assayed",
    6: "refused: a silo holds too little",
    7: "refused: a dose or fill is under the minimum",
    8: "refused: the silos hold different materials",
    9: "refused: the silo is not empty",
    10: "refused: the silo would overflow",
    20: "aborted: a feeder jammed",
    21: "aborted: a silo ran empty",
    22: "aborted: the tripper did not arrive",
    23: "aborted: the PLC restarted",
    24: "aborted: the silo is full",
}


def meaning(result: int) -> str:
    return _MEANINGS.get(result, f"the PLC reports result {result}")
