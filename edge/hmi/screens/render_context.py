"""The parts of a screen, and the data that they are rendered from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from edge.control.records.orders import Hold, OrderEntry, OrderStatus
from edge.control.records.steps import Phase, Step
from edge.control.view.model import View
from edge.hmi.context import AppContext
from edge.hmi.forecast import Forecast
from edge.hmi.screens.filters import TimeFormatter
from edge.hmi.screens.templating import render
from edge.journal.database import JournalError

Values = dict[str, object]


class ScreenQuery(BaseModel):
    """The query parameters in a screen's URL."""

    model_config = ConfigDict(frozen=True)

    show: str = Field(default="", max_length=40)
    """`address.py` has each screen's values."""
    status: OrderStatus | None = None
    find: str = Field(default="", max_length=200)
    page: int = Field(default=0, ge=0, le=10_000)
    before: int | None = Field(default=None, ge=0, lt=2**63)
    span: Literal["", "shift", "day", "week", "month", "year"] = ""
    priority: Literal["", "high", "medium", "low"] = ""


@dataclass(frozen=True, slots=True)
class RenderContext:
    app: AppContext
    view: View
    query: ScreenQuery

    @property
    def clock(self) -> TimeFormatter:
        return TimeFormatter(self.view.settings.calendar, self.view.now_min)

    @property
    def forecast(self) -> Forecast:
        return self.app.forecasts.of(self.view)

    @property
    def offers(self) -> list[Step]:
        """The offers that wait for an operator."""
        return [c.offer for c in self.view.channels.values() if c.offer and c.offer.phase is Phase.OFFERED]

    @property
    def unresolved(self) -> list[OrderEntry]:
        return [e for e in self.view.book.entries.values() if e.hold in (Hold.FAULTY, Hold.UNKNOWN)]

    @property
    def decisions(self) -> int:
        """How many questions wait on the Orders screen."""
        return len(self.unresolved) + bool(self.view.book.retained.book_doubt) + bool(self.view.site_doubt)

    @property
    def has_laboratory(self) -> bool:
        """If not, the screens say nothing of samples."""
        settings = self.view.settings
        if settings.plant.instruments or settings.assays_from != "plc" or self.app.site.lab.model_fields_set:
            return True
        if self.view.book.retained.moisture:
            return True
        try:
            return bool(self.app.history.latest_samples(1))
        except JournalError:
            return False

    def render(self, template: str, values: Values) -> str:
        view = self.view
        return render(
            template, view=view, plant=view.settings.plant, clock=self.clock, query=self.query, **values
        )


@dataclass(frozen=True, slots=True)
class ScreenPart:
    """A region of a page that is kept up to date."""

    name: str
    """The name of its template, and the id of the element that holds it."""
    values: Callable[[RenderContext], Values]
    depends_on: Callable[[RenderContext], object]
    """The part is rendered again only when this value changes."""
