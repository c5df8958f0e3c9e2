"""The parts of a workbook beside its cells: shared texts, styles, comments and text boxes."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator

from edge.files.table.formats import Format, number_format
from edge.files.table.package import Package
from edge.files.table.sheet import tidy
from edge.plant.text import Text

YES = ("1", "true")

_MAX_STYLES = 70_000  # Excel's own limit is 65,490.
_MAX_TEXT = 1_000  # Longer text can only be a note, and every cell may refer to the same one.


class RichText:
    """Collects the runs of one text, and whether any of them is struck through."""

    ELEMENTS = frozenset(("t", "r", "strike"))

    def __init__(self) -> None:
        self.runs: list[str] = []
        self._struck = self._in_struck_run = False

    def add(self, name: str, attributes: dict[str, str], text: str, parent: str) -> None:
        if name == "t" and parent != "rPh":  # rPh is a guide to pronunciation, not part of the text.
            self.runs.append(text)
            self._struck |= self._in_struck_run and bool(text.strip())
        elif name in ("strike", "r"):
            self._in_struck_run = name == "strike" and attributes.get("val", "1") in YES

    def take(self) -> tuple[str, bool]:
        found = "".join(self.runs), self._struck
        self.runs, self._struck = [], False
        return found


def cell_text(stored: str) -> str:
    text = stored.strip()[:_MAX_TEXT]
    if "_x00" in text:
        text = re.sub("_x(00[0-9A-F]{2})_", lambda code: chr(int(code[1], 16)), text)
    return text.strip() if tidy(text) else ""


def read_strings(package: Package, part: str) -> Iterator[tuple[str, bool]]:
    rich = RichText()
    for element in package.elements(part):
        rich.add(*element)
        if element.name == "si":
            text, struck = rich.take()
            yield cell_text(text), struck


def read_styles(package: Package, part: str) -> tuple[list[tuple[Format, bool]], set[int]]:
    """Each cell style's format and whether it is struck through; and the conditional formats that strike."""
    codes: dict[int, str] = {}
    fonts, last_font_struck = 0, False
    struck: set[int] = set()
    styles: list[tuple[int, int]] = []
    rules: list[bool] = []
    for name, attributes, _, parent in package.elements(part):
        if (name, parent) == ("numFmt", "numFmts"):
            codes[int(attributes["numFmtId"])] = attributes["formatCode"]
        elif name == "strike" and attributes.get("val", "1") in YES:
            struck.add(fonts)
        elif name == "dxf":
            rules.append(last_font_struck)
            last_font_struck = False
        elif name == "font":
            last_font_struck = parent == "dxf" and fonts in struck
            fonts += 1
        elif (name, parent) == ("xf", "cellXfs"):
            styles.append((int(attributes.get("numFmtId") or 0), int(attributes.get("fontId") or 0)))
            if len(styles) > _MAX_STYLES:
                raise package.damaged()
    formats = {number: number_format(number, codes.get(number)) for number in {n for n, _ in styles}}
    striking = {index for index, strikes in enumerate(rules) if strikes}
    return [(formats[number], font in struck) for number, font in styles], striking


def read_annotations(package: Package, sheet_part: str) -> Iterator[tuple[str, str]]:
    """The place and text of a sheet's comments and text boxes."""
    folder, file = posixpath.split(sheet_part)
    if posixpath.join(folder, "_rels", f"{file}.rels") not in package:
        return
    for kind, part in package.related(sheet_part).values():
        if kind in ("comments", "drawing") and part in package:
            runs: list[str] = []
            for name, attributes, text, _ in package.elements(part):
                if name in ("t", "p"):
                    runs.append(text if name == "t" else " ")
                elif name in ("comment", "txBody"):
                    place = (
                        Text("comment on {get}", get=attributes.get("ref", "")[:10])
                        if name == "comment"
                        else Text("text box")
                    )
                    if found := cell_text("".join(runs)):
                        yield place, found
                    runs.clear()
