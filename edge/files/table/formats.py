"""What a workbook's number means, according to the cell's number format."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import Literal

from edge.files.table.sheet import Cell, Number, Unusable
from edge.plant.text import Text

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![hms]+\])[^\[\]]*\]', re.IGNORECASE)
_LOCAL_DATES = {*range(27, 32), 36, *range(50, 55), 57, 58}  # Built in, for East Asian languages.
_LOCAL_TIMES = {*range(32, 36), 55, 56}


@dataclass(frozen=True, slots=True)
class Format:
    kind: Literal["number", "percent", "thousands", "date", "time"] = "number"
    unit: str = ""
    digits: int = 0

    def cell(self, stored: str, epoch: datetime) -> Cell:
        # A spreadsheet works to 15 digits; the rest is binary noise such as 21.649999999999999.
        value = Decimal(f"{float(stored):.15g}")
        if not value.is_finite():
            return Unusable(Text("holds {value}, which is not a number", value=value))
        match self.kind:
            case "number":
                return Number(value, self.unit, self.digits)
            case "percent":
                return Number(value.scaleb(2), "%")
            case "thousands":
                return Unusable(
                    Text(
                        "holds {value} but shows it in thousands; give it a plain number format", value=value
                    )
                )
        if not 0 <= value < 1_000_000:
            return Unusable(Text("holds {value} in a date format, but is not a date", value=value))
        moment = epoch + timedelta(seconds=round(value * 86_400))
        if value < 1:
            return moment.time()
        return moment.date() if self.kind == "date" and moment.time() == time() else moment


def number_format(number: int, code: str | None) -> Format:
    """`code` is the workbook's own definition of that format number, if it has one."""
    if code is None:
        from openpyxl.styles.numbers import BUILTIN_FORMATS

        local = "y" if number in _LOCAL_DATES else "h" if number in _LOCAL_TIMES else "General"
        code = BUILTIN_FORMATS.get(number, local)
    code = code[:255].split(";")[0]
    bare = _LITERAL.sub("", code).lower().replace("general", "0")
    if re.search("[dmyhs]", bare) and not re.search("[#?]|(?<![.0])0", bare):
        return Format("time" if re.search("[hs]", bare) else "date")
    if "%" in bare:
        return Format("percent")
    if re.search("[0#],+(?![0#?,])", bare):
        return Format("thousands")
    words = "".join(a + b for a, b in _LITERAL.findall(code)) + re.sub("e[+-]|[^a-z]", "", bare)
    return Format(unit=words.strip(" -()"), digits=len(bare) if set(bare) == {"0"} else 0)
