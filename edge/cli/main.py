"""The entry point: finds the command, and turns failures into messages and exit codes."""

from __future__ import annotations

import io
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from edge.cli.failure import Failure
from edge.files.problems import InputError

# Each is a module of this package with a Typer `app`. Only the one that is asked for is imported, which keeps
# the solver out of the controller's process and the protocol stacks out of `plan`.
COMMANDS = (
    "demo", "plan", "generate", "simulate", "rehearse", "init", "check", "browse", "tags",
    "certificate", "run", "users", "report", "backup", "archive", "units",
)  # fmt: skip


def _show_version(asked: bool) -> None:
    if asked:
        print(f"furnace-edge {version('furnace-edge')}")
        raise typer.Exit


def _root(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Schedule and blend arc-furnace charges, and run them on a PLC once an operator acknowledges."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A character outside the locale must not stop the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    try:
        for name in [name for name in sys.argv[1:2] if name in COMMANDS] or COMMANDS:
            app.add_typer(import_module(f"edge.cli.{name}").app)
        app(prog_name="furnace-edge")
    except KeyboardInterrupt:  # The imports take a second or two. Typer does the same for a command.
        sys.exit(130)
    except (InputError, Failure) as error:
        from edge.cli.logs import report_failure

        report_failure(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
