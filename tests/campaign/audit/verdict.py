"""What the audit can find, and the only things that it excuses."""

from enum import Enum


class Violation(AssertionError):
    def __init__(self, invariant, text):
        super().__init__(f"{invariant}: {text}")


def require(holds, invariant, text):
    if not holds:
        raise Violation(invariant, text)


class Excuse(Enum):
    """What no controller could know. A lasting wrong value is one of good quality on two images or more."""

    ACK_ID = "I1: a lasting wrong AckId is taken for a press, or hides when the press was made"
    CLOCK = (
        "I1, I6: an approval, a stop or a silence is mistimed while the fast plant's Clock is wrong or bad"
    )
    STOPPED_CPU = "I1: a release starts late, as the CPU stopped and could not be reached to recall it"
    OLD_RELEASE = "I2: a restart resets StartedId and keeps a release that there was no time to clear"
    UNSEEN_BY_HAND = "I2, I3: work by hand is missed, as no trusted level showed both before and after it"
    HIDDEN_BY_A_STEP = "I2: a blend by hand is missed, as a step beside it can explain the whole loss"
    SMALL_BY_HAND = "I2: a blend by hand is missed, as it broke off within the tolerance of a level at rest"
    SILO_VALUE = "I3: a blend is released on a lasting wrong grade, Material or Assayed of its silos"
    LATE_CHANGE = "I3: an assay or a fill by hand comes after the image on which the blend was released"
    REPORT = "I4: an outcome is wrong or missing after a lasting wrong id, Result or mass of its channel"
    RESET = "I4: a restart resets part of an outcome before it is journalled. Only that part is excused"
    JOURNAL_LOST = "I4: a step was live when the journal was lost, or when the restored backup was taken"
