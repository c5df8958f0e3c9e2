"""`furnace-edge check`: every signal with its verdict, and every problem with its remedy."""

from __future__ import annotations

import asyncio
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from edge.cli.logs import start_logging
from edge.control.inputs.signals import Value
from edge.files.problems import InputError, printable
from edge.files.site.site_file import Site, load_site
from edge.plc.diagnostics import Diagnosis, diagnose
from edge.plc.link import Finding, Link
from edge.plc.plc import open_link
from edge.plc.tagmap.bindings import Bindings, bind, first_and_count

app = typer.Typer()


@app.command()
def check(site: Annotated[Path, typer.Argument(help="The site file.")]) -> None:
    """Read every signal and list all problems, each with its remedy. Writes nothing."""
    start_logging()
    loaded = load_site(site)
    bindings = bind(loaded)
    # Errors in the files do not stop the check. It reads what it can, so that one run shows every problem.
    problems = list(bindings.problems)
    links: dict[str, Link] = {}
    for name, tags in bindings.tags.items():
        try:
            link = open_link(loaded, name, tags)
        except InputError as error:
            problems += error.problems
        else:
            links |= {name: link} if tags else {}
    diagnoses = asyncio.run(_diagnose_all(loaded, bindings, links))

    for name, found in diagnoses.items():
        for line in _signal_table(loaded, bindings, name, found):
            print(printable(line))
    groups = [group for name, found in diagnoses.items() for group in _grouped(name, found.findings)]
    for finding in sorted(groups, key=lambda finding: finding.warning):
        print(printable(f"{'WARNING' if finding.warning else 'PROBLEM'}  {finding.fault}"))
        print(textwrap.indent(textwrap.fill(printable(finding.remedy), 100, break_on_hyphens=False), " " * 9))
    warnings = sum(finding.warning for finding in groups)
    faults = len(groups) - warnings + len(problems)
    read = sum(len(found.readings) for found in diagnoses.values())
    totals = f"{_count(read, 'signal')} read, {_count(faults, 'problem')}, {_count(warnings, 'warning')}"
    print(f"{totals}. Nothing was written.", flush=True)
    if problems:
        raise InputError(problems)
    raise typer.Exit(1 if faults else 0)


async def _diagnose_all(site: Site, bindings: Bindings, links: dict[str, Link]) -> dict[str, Diagnosis]:
    each = (
        diagnose(link, site.connections[name], bindings.tags[name], site.settings)
        for name, link in links.items()
    )
    return dict(zip(links, await asyncio.gather(*each), strict=True))


def _signal_table(site: Site, bindings: Bindings, name: str, found: Diagnosis) -> Iterator[str]:
    connection = site.connections[name]
    secure = "encrypted" if connection.secure else "not encrypted"
    took = "" if found.read_s is None else f"; one read takes {found.read_s * 1000:.0f} ms"
    yield f"Connection {name}: {connection.protocol}, {connection.endpoint}, {secure}{took}"
    verdicts = defaultdict(
        list, {signal: [f"PROBLEM: overlaps {other}"] for signal, other in bindings.overlaps.items()}
    )
    for finding in found.findings:
        verdicts[finding.signal].append(f"{'WARNING' if finding.warning else 'PROBLEM'}: {finding.fault}")
    rows = [["Signal", "Address", "Type", "Value", "Quality", "Verdict"]]
    for tag in bindings.tags[name]:
        reading = found.readings.get(tag.name)
        seen = [_shown(reading.value), reading.quality] if reading else ["-", "-"]
        verdict = "; ".join(verdicts[tag.name]) or ("ok" if reading else "not read")
        rows.append([tag.name, str(tag.address), str(tag.datatype), *seen, verdict])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
    if connection.protocol == "s7" and found.readings:
        yield "S7 reports neither types nor write access: compare these values with the plant's."
    yield ""


def _shown(value: Value | None) -> str:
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
