"""The complete sites that `simulate --site-dir` and `demo` write."""

from __future__ import annotations

import math
from datetime import datetime
from pathlib import Path

from edge.cli.site_text import SiteTemplate, Table, site_text
from edge.files.document import replace_file
from edge.files.orders.export import orders_csv
from edge.files.problems import InputError
from edge.files.shipped import shipped
from edge.files.site.connections import OPCUA_PORT, S7_PORT, Protocol
from edge.plant.model import Scenario
from edge.rehearsal.site import bookings_of, first_moisture_pct, shifts_from, stated_plant

LAB_FOLDER = "lab"


def write_sites(
    folder: Path,
    scenario: Scenario,
    *,
    start: datetime,
    opcua_port: int | None,
    s7_port: int | None,
    speed: float,
    exact: bool,
    secure: tuple[Path, str, Path] | None = None,
) -> None:
    """Write opcua.toml and s7.toml and every file that they name. The state folder is left as it is.

    `secure` is the OPC UA server's certificate, a user, and the file with that user's password.
    """
    make_folder(folder / "inbox")
    replace_file(folder / "orders.csv", orders_csv(scenario.orders, scenario.plant, start))
    connections: dict[Protocol, Table] = {
        "opcua": {"url": f"opc.tcp://127.0.0.1:{opcua_port or OPCUA_PORT}", **_security(folder, secure)},
        "s7": {"host": "127.0.0.1", "port": s7_port or S7_PORT, "rack": 0, "slot": 1},
    }
    control = {"scan_s": _for_speed(0.5, 0.02, speed)}
    if exact:
        control |= {"level_tolerance_t": 0, "grade_margin_pct": 0}
    if scenario.stops:  # At speed, the handshake itself takes minutes of plant time.
        control["stop_margin_min"] = _for_speed(5, 15, speed)
    if any(order.mix for order in scenario.orders):
        control["mixed_charges"] = True
    plant, lab = stated_plant(scenario.plant, exact), {}
    if plant.instruments is not None:
        make_folder(folder / LAB_FOLDER)
        lab = {"inbox": LAB_FOLDER, "settle_s": _for_speed(5, 0.05, speed)}
    time_zone, shift_starts = shifts_from(start, scenario.shift_min)
    for protocol, connection in connections.items():
        template = SiteTemplate(
            plant=plant,
            mode="each",
            protocol=protocol,
            connection={"tag_map": copy_tag_map(protocol, folder / f"{protocol}-tags.toml"), **connection},
            time_zone=time_zone,
            shift_starts=shift_starts,
            orders={"file": "orders.csv", "inbox": "inbox", "decimal": "."},
            hmi_port=0,
            control=control,
            planning={"seconds": _for_speed(10, 0.2, speed)},
            lab=lab,
            bookings=bookings_of(scenario, start),
            first_moisture_pct=first_moisture_pct(scenario),
        )
        replace_file(folder / f"{protocol}.toml", site_text(template))


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.at(folder, f"cannot be made as a folder: {error.strerror}") from None


def copy_tag_map(protocol: Protocol, target: Path) -> str:
    replace_file(target, (shipped("tagmaps") / f"{protocol}.toml").read_bytes())
    return target.name


def _security(folder: Path, secure: tuple[Path, str, Path] | None) -> Table:
    if not secure:
        return {"security": "none"}
    from edge.plc.opcua.certificates import write_certificate

    certificate, key = folder / "controller.der", folder / "controller.key"
    if not (certificate.exists() and key.exists()):
        write_certificate(certificate, key)

    def named(path: Path) -> str:
        return path.name if path.parent.resolve() == folder.resolve() else str(path.absolute())

    return {
        "security": "encrypt",
        "certificate": certificate.name,
        "private_key": key.name,
        "server_certificate": named(secure[0]),
        "user": secure[1],
        "password_file": named(secure[2]),
    }


def _for_speed(at_real_time: float, at_3000: float, speed: float) -> float:
    """Interpolate logarithmically between the values for speed 1 and speed 3000, to two digits."""
    way = math.log(min(max(speed, 1), 3000), 3000)
    return float(f"{at_real_time * (at_3000 / at_real_time) ** way:.2g}")
