from dataclasses import replace

from edge.control.alarms.alarm import Alarm, AlarmState, Condition, Priority
from edge.service.status_line import status_line
from tests.campaign.bench import Bench
from tests.campaign.plants import small_plant


def alarm(title, state):
    return Alarm(Condition(title, Priority.HIGH, title, "", ""), state, None)


def test_it_shows_faults_first_and_only_alarms_that_are_active(tmp_path):
    bench = Bench(small_plant(orders=1), tmp_path).start()
    bench.until(lambda: not bench.view.plc_fault)
    view = replace(
        bench.view, alarms=(alarm("Gone", AlarmState.RETURNED), alarm("Known", AlarmState.SHELVED))
    )
    bench.stop()
    assert status_line(view, "URL") == "Mode each, HMI at URL"
    active = alarm("Jam", AlarmState.ACKNOWLEDGED), alarm("Late", AlarmState.UNACKNOWLEDGED)
    assert status_line(replace(view, plc_fault="No connection.", alarms=view.alarms + active), "URL") == (
        "FAULT: No connection. Alarm (high): Jam, and 1 more. Mode each, HMI at URL"
    )
