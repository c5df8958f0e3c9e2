"""The codes that a PLC puts in `Result`."""

from edge.plant.text import Text, in_context

SUCCESS = 0
FEEDER_JAMMED, RAN_EMPTY = 20, 21
FIRST_ABORT = 20

_MEANINGS = {
    SUCCESS: in_context("result", "done"),
    1: Text("refused: Check does not match the payload"),
    2: Text("refused: the payload is empty or out of range"),
    3: Text("refused: a silo is not available"),
    4: Text("refused: a silo is in use"),
    5: Text("refused: a silo is not assayed"),
    6: Text("refused: a silo holds too little"),
    7: Text("refused: a dose or fill is under the minimum"),
    8: Text("refused: the silos hold different materials, and the PLC allows no mix"),
    9: Text("refused: the silo is not empty"),
    10: Text("refused: the silo would overflow"),
    FEEDER_JAMMED: Text("aborted: a feeder jammed"),
    RAN_EMPTY: Text("aborted: a silo ran empty"),
    22: Text("aborted: the tripper did not arrive"),
    23: Text("aborted: the PLC restarted"),
    24: Text("aborted: the silo is full"),
}


def is_refusal(result: int) -> bool:
    """The PLC promises that nothing has moved."""
    return SUCCESS < result < FIRST_ABORT


def meaning(result: int) -> str:
    return _MEANINGS.get(result, Text("the PLC reports result {result}", result=result))
