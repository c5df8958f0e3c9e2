"""What the codes in an ERP's status, unit, shift and material columns mean, by the site's settings."""

from __future__ import annotations

from datetime import timedelta

from edge.files.orders.fields import SHIFT_SPAN, OrderFields
from edge.files.table.fields import by_code, code_key
from edge.files.table.numbers import MASS, unit_key


class SiteCodes:
    """Each method gives None for a code that has no meaning yet."""

    def __init__(self, form: OrderFields) -> None:
        self._status, self._units = by_code(form.status), by_code(form.units)
        self._shifts, self._materials = by_code(form.shifts), by_code(form.materials)

    def status(self, code: str) -> str | None:
        """A cell may list several statuses. One `skip` is enough, but `make` must hold for them all."""
        key = code_key(code)
        verdicts = {self._status.get(word) for word in key.replace(",", " ").replace(";", " ").split()}
        if key in self._status:
            return self._status[key]
        return "skip" if "skip" in verdicts else "make" if verdicts == {"make"} else None

    def unit(self, code: str) -> tuple[str, float] | None:
        """A unit of `MASS`, and the factor on it."""
        stated = self._units.get(code_key(code))
        if stated is None:
            return (unit_key(code), 1.0) if unit_key(code) in MASS.units else None
        return (stated, 1.0) if isinstance(stated, str) else ("t", stated)

    def shift_end(self, code: str) -> timedelta | None:
        """From the midnight before the shift starts."""
        span = SHIFT_SPAN.fullmatch(self._shifts.get(code_key(code), ""))
        if not span:
            return None
        start, end = (timedelta(hours=int(span[n]), minutes=int(span[n + 1])) for n in (1, 3))
        return end + timedelta(days=end <= start)

    def material(self, code: str) -> str | None:
        return self._materials.get(code_key(code))
