from simulators.gateway import Gateway
from tests.simulators import rig

BEAT = "Edge.Heartbeat"


def test_a_direct_plc_takes_writes_at_its_next_cycle_in_order():
    gateway = Gateway(rig.plant())
    gateway.write(BEAT, 1, 0.0)
    gateway.write(BEAT, 2, 0.01)
    assert gateway.value(BEAT) == 0
    gateway.advance(0.02)
    assert gateway.value(BEAT) == gateway.plc.value(BEAT) == 2


def test_a_write_lands_after_the_delay_and_each_tag_shows_it_at_its_own_moment_within_one_poll():
    gateway = Gateway(rig.plant(), poll_s=0.5, write_delay_s=0.3)
    gateway.advance(0.0)
    names = [name for name in gateway.read() if ".Kg" in name]
    for name in names:
        gateway.write(name, 5, 0.0)
    landed, shown = {}, {}
    for tick in range(1, 100):
        gateway.advance(tick / 100)
        for name in names:
            for first, source in ((landed, gateway.plc), (shown, gateway)):
                if source.value(name) == 5:
                    first.setdefault(name, tick)
    assert set(landed.values()) == {30}
    assert shown.keys() == set(names) and all(30 <= tick <= 80 for tick in shown.values())
    assert len(set(shown.values())) > len(names) / 2
