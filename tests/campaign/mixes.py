"""Mixes of faults that are far denser than the campaign's own. A kind that is named twice is twice as likely.

A case that needs three faults at once comes tens of times as often in the mix that has all three.
"""

from tests.campaign.shift import EVERYTHING, Focus

_DENSE = (20, 36)
_BY_HAND = ("order_is_made_by_hand",) * 4 + ("silo_is_changed_by_hand",) * 2
_RESTARTS = ("crash_in_a_scan", "crash_between_scans", "plc_restarts", "plc_restarts")
_WRONG_VALUES = ("wrong_for_one_scan", "wrong_for_a_while", "wrong_for_good", "bad_quality")
_MACHINERY = ("feeder_jams", "fill_breaks_off") * 2 + ("feeder_underdoses", "tripper_sticks")
_LINK = ("write_fails", "link_down", "cpu_stops", "long_outage", "torn_reads", "journal_fails")
_WAITS = ("remote_drops", "not_ready", "press_goes_wrong", "order_changes", "order_is_restored")
_SITE = ("site_is_renumbered", "shadow_mode", "journal_is_lost") * 2
_CLOCKS = ("box_clock_steps", "plc_clock_steps") * 2
_OVERRULES = (
    *("order_is_put_next", "draw_is_pinned", "masses_are_edited", "fill_is_asked_for", "silo_is_corrected"),
    "upload_is_undone",
)
_IDS = r"\w+\.(Line|Tripper).*\.(\w+Id|Result|D\w+Kg|Ready)|\w+\.(Heartbeat|Remote)"

MIXES = {
    "all": EVERYTHING,
    "dense": EVERYTHING._replace(count=(30, 50)),
    "hand-work": Focus(
        (
            *_BY_HAND * 2,
            *_RESTARTS,
            *_MACHINERY,
            *_SITE[:2],
            "wrong_id_that_fits",
            "link_down",
            "not_ready",
            "fill_is_undone_by_hand",
        ),
        count=_DENSE,
    ),
    "silos": Focus(
        (*_BY_HAND, *_WRONG_VALUES, *_MACHINERY, *_RESTARTS[1:3], *("instrument_fails", "new_assay") * 2),
        count=_DENSE,
        signals=r"Plant\.Silo",
    ),
    "handshake": Focus(
        (*_RESTARTS, *_WRONG_VALUES, *_LINK, *_WAITS, *_MACHINERY[:2], *("wrong_id_that_fits",) * 3),
        count=_DENSE,
        signals=_IDS,
    ),
    "site": Focus((*_SITE * 2, *_RESTARTS, *_BY_HAND[2:5], *_MACHINERY, *_LINK[:2], *_WAITS), count=_DENSE),
    "lost-journal": Focus(
        (
            *("journal_is_lost",) * 5,
            *_RESTARTS,
            *_LINK,
            *_WAITS,
            "write_fails",
            "wrong_id_that_fits",
            "feeder_jams",
        ),
        ("each", "shift"),
        _DENSE,
        journal_loss=1.0,
    ),
    "overrules": Focus(
        (
            *_OVERRULES * 2,
            *_RESTARTS,
            *_WAITS,
            *_MACHINERY[:2],
            *_LINK[:2],
            *_SITE[:1],
            *_BY_HAND[3:5],
            "new_assay",
        ),
        ("each", "shift"),
        _DENSE,
    ),
    "works": Focus(
        (
            *("stop_is_entered", "feed_runs_short", "new_assay") * 2,
            *_MACHINERY * 2,
            *_RESTARTS,
            *_OVERRULES,
            *_BY_HAND[2:],
            *_CLOCKS[:2],
            *_SITE[:3],
            *_WAITS,
        ),
        count=_DENSE,
        works=0.8,
    ),
    "permission": Focus(
        (*_CLOCKS, *_WAITS, *_LINK, *_WRONG_VALUES[1:], "approval_is_revoked", "new_assay", "planner_fails"),
        ("each", "shift"),
        _DENSE,
        r"Hmi|Plant\.(Clock|Heartbeat|Version)",
    ),
}
