"""`furnace-edge check`: every signal with its verdict, and every problem with its remedy."""

from __future__ import annotations

import asyncio
import os
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from edge.cli import site_review
from edge.cli.failure import Failure
from edge.cli.logs import start_logging
from edge.control.inputs.signals import Value
from edge.files.problems import InputError, printable
from edge.files.site.connections import MAX_TIMEOUT_S
from edge.files.site.site_file import Site, load_site
from edge.plc.diagnostics import Diagnosis, advice, diagnose
from edge.plc.identities import Identity, IdentityStore
from edge.plc.info.group import info_findings
from edge.plc.link import Finding, Link
from edge.plc.plc import open_link
from edge.plc.tagmap.bindings import Bindings, bind, first_and_count, with_info_connections
from edge.plc.tagmap.tags import member

app = typer.Typer()

_MAX_CHANGES_LISTED = 5


@app.command()
def check(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    accept: Annotated[
        bool, typer.Option("--accept", help="Record the PLC's present variables as the commissioned ones.")
    ] = False,
) -> None:
    """Read every signal and list all problems, each with its remedy. Writes nothing to the PLC."""
    start_logging()
    loaded = load_site(site)
    bindings, store = bind(loaded), IdentityStore(loaded.state_dir)
    # Errors in the files do not stop the check. It reads what it can, so that one run shows every problem.
    problems, known = list(bindings.problems), {}
    groups = [
        *site_review.placeholders(loaded),
        *site_review.folders(loaded),
        *site_review.order_file(loaded),
    ]
    try:
        known = store.load()
    except InputError as error:
        if os.access(store.path, os.R_OK):
            problems += error.problems
        else:
            fault = f"{store.path} cannot be read, so no variable was compared with the commissioned one"
            groups.append(
                Finding(fault, "Run `check` as root or as the controller's user.", warning=not accept)
            )
            accept = False
    loaded, bindings = (
        with_info_connections(loaded),
        replace(bindings, tags={**bindings.tags, **bindings.info}),
    )
    links: dict[str, Link] = {}
    for name, tags in bindings.tags.items():
        try:
            link = open_link(loaded, name, tags)
        except InputError as error:
            problems += error.problems
        else:
            links |= {name: link} if tags else {}
    diagnoses = asyncio.run(_diagnose_all(loaded, bindings, links, known))

    accept = accept and not problems
    for name, found in diagnoses.items():
        changed = "CHANGED" if accept else "WARNING" if name in bindings.info else "PROBLEM"
        for line in _signal_table(loaded, bindings, name, found, changed):
            print(printable(line))
        groups += _grouped(name, [*found.findings, *([] if accept else _first_changes(found.changes))])
    if not site_review.unit_can_write(loaded.state_dir):
        print(
            'To run under systemd, set state_dir = "/var/lib/furnace-edge": the unit cannot write this one.'
        )
    for finding in sorted(groups, key=lambda finding: finding.warning):
        print(printable(f"{'WARNING' if finding.warning else 'PROBLEM'}  {finding.fault}"))
        print(textwrap.indent(textwrap.fill(printable(finding.remedy), 100, break_on_hyphens=False), " " * 9))
    warnings = sum(finding.warning for finding in groups)
    faults = len(groups) - warnings + len(problems)
    read = sum(len(found.readings) for found in diagnoses.values())
    totals = f"{_count(read, 'signal')} read, {_count(faults, 'problem')}, {_count(warnings, 'warning')}"
    recorded = accept and _record(store, [found for found in diagnoses.values() if found.readings])
    print(printable(f"{totals}. {recorded or 'Nothing was written.'}"), flush=True)
    if problems:
        raise InputError(problems)
    raise typer.Exit(1 if faults else 0)


async def _diagnose_all(
    site: Site, bindings: Bindings, links: dict[str, Link], known: Mapping[str, Identity]
) -> dict[str, Diagnosis]:
    async def one(name: str) -> Diagnosis:
        connection, tags = site.connections[name], bindings.tags[name]
        found = await diagnose(links[name], connection, tags, site.settings, known)
        if found.too_slow and connection.timeout_s < MAX_TIMEOUT_S:  # Measure how slow.
            patient = connection.model_copy(update={"timeout_s": MAX_TIMEOUT_S})
            link = open_link(replace(site, connections={name: patient}), name, tags)
            found = await diagnose(link, patient, tags, site.settings, known)
        found.findings += advice(found, connection, site.settings)
        if name in bindings.info:  # The plant runs without it.
            found.findings = [f._replace(warning=True) for f in (*found.findings, *info_findings(tags))]
            found.changes = [change._replace(warning=True) for change in found.changes]
        return found

    return dict(zip(links, await asyncio.gather(*map(one, links)), strict=True))


def _record(store: IdentityStore, diagnoses: Sequence[Diagnosis]) -> str:
    if not (identities := {key: one for found in diagnoses for key, one in found.identities.items()}):
        return ""
    store.save(identities)
    if store.unsaved:
        raise Failure(printable(f"Nothing was accepted: {store.unsaved}"))
    return f"{_count(sum(len(found.changes) for found in diagnoses), 'change')} accepted in {store.path}."


def _first_changes(changes: Sequence[Finding]) -> list[Finding]:
    """A renumbering changes every signal, and the table lists them all."""
    if len(changes) <= _MAX_CHANGES_LISTED:
        return list(changes)
    first = changes[0]
    return [first._replace(fault=f"{first.fault}. {len(changes) - 1} more have changed")]


def _signal_table(site: Site, bindings: Bindings, name: str, found: Diagnosis, changed: str) -> Iterator[str]:
    connection = site.connections[name]
    secure = "encrypted" if connection.secure else "not encrypted"
    took = "" if found.read_s is None else f"; one read takes {found.read_s * 1000:.0f} ms"
    took += "" if found.beat_s is None else f"; the heartbeat moves every {found.beat_s * 1000:.0f} ms"
    yield f"Connection {name}: {connection.protocol}, {connection.endpoint}, {secure}{took}"
    verdicts = defaultdict(
        list, {signal: [f"PROBLEM: overlaps {other}"] for signal, other in bindings.overlaps.items()}
    )
    for finding in found.findings:
        verdicts[finding.signal].append(f"{'WARNING' if finding.warning else 'PROBLEM'}: {finding.fault}")
    for finding in found.changes:
        verdicts[finding.signal].append(f"{changed}: {finding.fault}")
    rows = [["Signal", "Address", "Type", "Value", "Quality", "Verdict"]]
    for tag in bindings.tags[name]:
        reading = found.readings.get(tag.name)
        seen = [_shown(tag.name, reading.value, site), reading.quality] if reading else ["-", "-"]
        verdict = "; ".join(verdicts[tag.name]) or ("ok" if reading else "not read")
        rows.append([tag.name, tag.where, str(tag.datatype), *seen, verdict])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
    if connection.protocol == "s7" and found.readings:
        yield "S7 reports neither types nor write access: compare these values with the plant's."
    yield ""


def _shown(signal: str, value: Value | None, site: Site) -> str:
    plant = site.settings.plant
    named = plant.materials if member(signal) == "Material" else plant.silos
    if member(signal) in ("Material", "At", "Silo") and type(value) is int and 1 <= value <= len(named):
        return f"{value} ({named[value - 1].name})"
    if isinstance(value, str):
        return f'"{value}"'
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value).lower()


def _grouped(connection: str, findings: Sequence[Finding]) -> Iterator[Finding]:
    """Report each cause once, however many signals it affects."""
    signals: dict[Finding, list[str]] = defaultdict(list)
    for finding in findings:
        signals[finding._replace(signal="")].append(finding.signal)
    for finding, names in signals.items():
        where = f"{connection}: {first_and_count(names)}" if names[0] else connection
        yield finding._replace(fault=f"{where}: {finding.fault}")


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
