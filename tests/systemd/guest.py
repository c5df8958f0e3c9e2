"""The checks inside the booted box. Only the standard library is at hand."""

import json
import re
import subprocess
import time
from pathlib import Path
from urllib.request import Request, urlopen

from tests.systemd.manual import blocks

CONTROLLER, SIMULATOR = "furnace-edge", "furnace-edge-simulator"
ETC, SIMULATED = Path("/etc/furnace-edge"), Path("/var/lib/furnace-edge-simulator")
SITE = ETC / "site.toml"
ORDERS = 3


def sh(commands, *, typed="", check=True):
    done = subprocess.run(["sh", "-ec", commands], input=typed, capture_output=True, text=True)
    assert not (check and done.returncode), f"{commands}\n{done.stdout[-3000:]}{done.stderr}"
    return done.stdout.strip()


def wait_for(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline, "still false after ten minutes"
        time.sleep(1)


def shown(name, unit=CONTROLLER):
    return sh(f"systemctl show --value --property {name} {unit}")


def status():
    return sh(f"systemctl status --full --lines 0 {CONTROLLER}", check=False)


def logged(level):
    return sh(f"journalctl --unit {CONTROLLER} --priority {level}..{level} --output cat")


def edit(unit, text, name="override"):
    """What `systemctl edit` does."""
    folder = Path(f"/etc/systemd/system/{unit}.service.d")
    folder.mkdir(exist_ok=True)
    (folder / f"{name}.conf").write_text(text)
    sh("systemctl daemon-reload")


def made():
    token = Path("/run/token").read_text().strip()
    request = Request("http://127.0.0.1:8080/api/v1/steps", headers={"Authorization": f"Bearer {token}"})
    with urlopen(request, timeout=120) as answer:
        return set(re.findall(r'"(P\d+)"', answer.read().decode()))


def stays_failed(exit_status):
    wait_for(lambda: shown("ActiveState") == "failed")
    assert (shown("ExecMainStatus"), shown("NRestarts")) == (exit_status, "0")


def the_simulator_starts():
    sh(blocks("Start the simulator")[0])
    assert "OPC UA at" in shown("StatusText", SIMULATOR)
    scenario = "/etc/furnace-edge-simulator/scenario.json"
    sh(f"furnace-edge generate --orders {ORDERS} --seed 1 --out {scenario}")
    options = "--opcua-port 4840 --secure --auto-ack --exact --speed 200 --record record.json"
    options += f" --site-dir {SIMULATED}"
    edit(SIMULATOR, f"[Service]\nExecStart=\nExecStart=furnace-edge simulate {scenario} {options}\n")
    sh(f"systemctl restart {SIMULATOR}")


def a_site_is_commissioned():
    sh(f"furnace-edge init {ETC}")
    ours, plant = SITE.read_text().partition("\n[plant]")[0], (SIMULATED / "opcua.toml").read_text()
    for old, new in {
        'mode = "shadow"': 'mode = "each"',
        'state_dir = "state"': 'state_dir = "/var/lib/furnace-edge"',
        '# user = "edge"': 'user = "furnace-edge"',
        "# password_": "password_",
        "# timeout_s = 4": "timeout_s = 30",
        "[control]": "[control]\nstale_s = 20",
        "[planning]": "[planning]\nseconds = 1",
        "[orders]": '[orders]\ninbox = "/srv/furnace-edge"\ndecimal = "."',
    }.items():
        assert old in ours, old
        ours = ours.replace(old, new)
    SITE.write_text(ours + plant[plant.index("\n[plant]") :])
    sh(f"furnace-edge certificate make {SITE}")
    thumbprint = sh(f"sha1sum {SIMULATED}/simulator.der").split()[0]
    sh(f"furnace-edge certificate pin {SITE} --thumbprint {thumbprint}")
    sh(blocks("The watched folder")[0])
    edit(CONTROLLER, blocks("Secrets", "ini")[0])


def a_missing_password_is_explained_and_not_retried():
    commands = blocks("Start the controller")[0].replace("journalctl -u furnace-edge -f", "")
    sh(commands, typed="long enough\n", check=False)
    stays_failed("2")
    remedy = f"LoadCredential=plc-password:{ETC}/plc.password"
    assert remedy in status()
    wait_for(lambda: remedy in logged("err"))
    sh(f"install -m 600 {SIMULATED}/simulator.password {ETC}/plc.password")


def a_missing_credential_of_another_name_is_not_retried():
    edit(CONTROLLER, f"[Service]\nLoadCredential=lab-password:{ETC}/lab.password\n", "lab")
    sh(f"systemctl start {CONTROLLER}", check=False)
    stays_failed("243")
    assert "243/CREDENTIALS" in status()
    edit(CONTROLLER, "", "lab")


def orders_from_the_watched_folder_are_made():
    sh(f"systemctl start {CONTROLLER}")
    sh(f"furnace-edge users token {SITE} check --role viewer > /run/token")
    sh(f"install -m 640 -g planners {SIMULATED}/orders.csv /srv/furnace-edge")
    record = SIMULATED / "record.json"
    wait_for(lambda: record.exists() and len(json.loads(record.read_text())["blends"]) == ORDERS)
    wait_for(lambda: len(made()) == ORDERS and "FAULT" not in status())
    assert len(list(Path("/srv/furnace-edge/accepted").iterdir())) == 1
    assert '"event": "ready"' in logged("info")


def the_sandbox_holds():
    inside = f"nsenter --target {shown('MainPID')} --mount"
    assert sh(f"{inside} touch {ETC}/new 2>&1", check=False).endswith("Read-only file system")
    assert sh(f"runuser -u furnace-edge -- cat {ETC}/controller.key 2>&1", check=False).endswith("denied")
    assert sh(f"cat /sys/fs/cgroup{shown('ControlGroup')}/memory.max") == str(2**30)


def a_backup_is_made_and_restored():
    back_up, restore = blocks("Back up and restore")
    sh(back_up)
    (backup,) = Path("/var/backups/furnace-edge").iterdir()
    sh(restore.replace("BACKUP.sqlite", str(backup)))
    assert len(made()) == ORDERS


def a_lost_plc_shows_in_the_status_and_as_a_warning():
    wait_for(lambda: "FAULT" not in status())
    before = logged("warning").count('"event": "alarm"')
    sh(f"systemctl stop {SIMULATOR}")
    wait_for(lambda: 'Status: "FAULT: ' in status())
    wait_for(lambda: logged("warning").count('"event": "alarm"') > before)
    assert '"level": "warning"' not in logged("info")


def the_watchdog_restarts_it_while_the_plc_is_down():
    frozen = shown("MainPID")
    sh(f"kill -STOP {frozen}")
    wait_for(lambda: shown("MainPID") not in (frozen, "0") and shown("ActiveState") == "active")
    assert "Watchdog timeout" in logged("err")


def it_stops_cleanly():
    sh(f"systemctl stop {CONTROLLER}")
    assert (shown("Result"), shown("ExecMainStatus")) == ("success", "0")


CHECKS = (
    the_simulator_starts,
    a_site_is_commissioned,
    a_missing_password_is_explained_and_not_retried,
    a_missing_credential_of_another_name_is_not_retried,
    orders_from_the_watched_folder_are_made,
    the_sandbox_holds,
    a_backup_is_made_and_restored,
    a_lost_plc_shows_in_the_status_and_as_a_warning,
    the_watchdog_restarts_it_while_the_plc_is_down,
    it_stops_cleanly,
)

if __name__ == "__main__":
    for check in CHECKS:
        began = time.monotonic()
        try:
            check()
        except Exception:
            print(status(), sh("journalctl --lines 40 --unit 'furnace-edge*'"), sep="\n")
            raise
        print(f"ok, {time.monotonic() - began:3.0f} s: {check.__name__.replace('_', ' ')}")
    print("All checks passed.")
