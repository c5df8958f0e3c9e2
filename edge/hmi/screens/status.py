"""The bar at the top of every screen, and the list of alarms."""

from __future__ import annotations

from edge.control.alarms.alarm import AlarmState
from edge.hmi.screens.scene import Part, Scene, Values


def _bar(scene: Scene) -> Values:
    view = scene.view
    return {
        "stalled": scene.desk.stalled(),
        "alarms": [alarm for alarm in view.alarms if alarm.state is not AlarmState.SHELVED],
        "offers": 0 if view.plc_fault else len(scene.offers) or int(view.proposal is not None),
        "decisions": len(scene.unresolved) + bool(view.book.retained.doubt),
    }


BAR = Part("status", _bar, lambda scene: (scene.view, scene.desk.stalled()))
ALARMS = Part("alarms", lambda _: {}, lambda scene: (scene.view.alarms, scene.view.now_s // 20))
