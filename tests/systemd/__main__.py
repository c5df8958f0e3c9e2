"""Follows docs/deployment.md under a real systemd, booted in user-mode Linux. Run it as root.

The box is a temporary folder, with this machine's /usr mounted read-only in it. It has its own mounts,
processes and network, so nothing of this machine changes. `guest.py` has the checks.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

from tests.systemd.manual import PAGE, blocks

CHECKOUT = PAGE.parents[1]
PATH = "/usr/local/bin:/usr/sbin:/usr/bin"
PACKAGES = ("user-mode-linux", "systemd", "python3-venv")
LIMIT_S = 1800

# hostfs gives every new file to root, so the folders in which ownership matters are in memory.
INIT = f"""#!/bin/sh -e
export PATH={PATH}
for folder in etc var srv tmp; do
    mount -t tmpfs tmpfs /mnt
    cp -a /$folder/. /mnt
    mount --move /mnt /$folder
done
exec /lib/systemd/systemd --unit=check.service
"""
CHECK_UNIT = """[Unit]
SuccessAction=poweroff-immediate
FailureAction=poweroff-immediate
[Service]
WorkingDirectory=/check
ExecStart=/usr/bin/python3 -u -m tests.systemd.guest
StandardOutput=append:/report
"""
# System calls cost far more in user-mode Linux, and the machine may be busy.
SLOW_START = "[Manager]\nDefaultTimeoutStartSec=900\n"


def install_packages():
    listed = subprocess.run(["dpkg-query", "-Wf", "${Status}\n", *PACKAGES], capture_output=True, text=True)
    if listed.stdout.count("ok installed") < len(PACKAGES):
        subprocess.run(["apt-get", "update", "-qq"], check=True)
        install = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *PACKAGES]
        subprocess.run(install, check=True, env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"})


def build_wheelhouse(scratch, wheelhouse):
    commands = blocks("Install")[0].replace("/tmp/build", f"{scratch}/build")
    commands = commands.replace("--wheel-dir wheelhouse", f"--quiet --wheel-dir {wheelhouse}")
    subprocess.run(["sh", "-ec", commands], cwd=CHECKOUT, env=os.environ | {"PATH": "/usr/bin"}, check=True)


def lay_out_box(box):
    """A Debian system with no user or service of this machine's."""
    for folder in (
        "usr",
        "local/bin",
        "opt",
        "srv",
        "tmp",
        "mnt",
        "run",
        "proc",
        "sys",
        "dev",
        "var/backups",
    ):
        (box / folder).mkdir(parents=True)
    (box / "tmp").chmod(0o1777)
    for name in ("bin", "sbin", "lib", "lib64"):
        (box / name).symlink_to(f"usr/{name}")
    for name in ("pam.d", "security"):
        shutil.copytree(f"/etc/{name}", box / "etc" / name)
    files = {
        "init": INIT,
        "etc/passwd": Path("/usr/share/base-passwd/passwd.master").read_text(),
        "etc/group": Path("/usr/share/base-passwd/group.master").read_text(),
        "etc/login.defs": Path("/etc/login.defs").read_text(),
        "etc/hosts": "127.0.0.1 localhost box\n",
        "etc/hostname": "box\n",
        "etc/machine-id": f"{uuid.uuid4().hex}\n",
        "etc/systemd/system/check.service": CHECK_UNIT,
        "etc/systemd/system.conf.d/slow.conf": SLOW_START,
        "check/docs/deployment.md": PAGE.read_text(),
        **{
            f"check/tests/systemd/{path.name}": path.read_text()
            for path in Path(__file__).parent.glob("*.py")
        },
    }
    for name, text in files.items():
        (box / name).parent.mkdir(parents=True, exist_ok=True)
        (box / name).write_text(text)
    (box / "init").chmod(0o755)
    (box / "dev/null").touch()


def install_and_boot(box):
    """The installation needs no systemd, and is several times faster before the boot."""
    script = """
        mount --bind -o ro /usr usr
        mount --bind local usr/local
        mount --bind /dev/null dev/null
        chroot . sh -ec "$1"
        exec linux.uml mem=1500M rootfstype=hostfs rootflags="$PWD" rw init=/init uml_dir="$PWD/.." \
            con=null ssl=null con0=null,fd:1
    """
    apart = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
    # User-mode Linux signals its whole process group as it ends, so it gets a session of its own.
    with (box / "console").open("w") as console, suppress(subprocess.TimeoutExpired):
        subprocess.run(
            [*apart, "sh", "-ec", script, "-", blocks("Install")[1]],
            timeout=LIMIT_S,
            start_new_session=True,
            cwd=box,
            env={"PATH": PATH, "HOME": str(box)},
            stdin=subprocess.DEVNULL,
            stdout=console,
            stderr=console,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wheelhouse", type=Path, help="use this one, and build none")
    wheelhouse = parser.parse_args().wheelhouse
    os.umask(0o022)
    install_packages()
    with tempfile.TemporaryDirectory(prefix="furnace-edge-box-") as scratch:
        box = Path(scratch, "box")
        lay_out_box(box)
        if wheelhouse:
            shutil.copytree(wheelhouse, box / "wheelhouse")
        else:
            build_wheelhouse(scratch, box / "wheelhouse")
        install_and_boot(box)
        report = (box / "report").read_text() if (box / "report").exists() else ""
        print(report, end="")
        if not report.endswith("All checks passed.\n"):
            sys.exit(f"The console's last lines:\n{(box / 'console').read_text(errors='replace')[-3000:]}")


if __name__ == "__main__":
    main()
