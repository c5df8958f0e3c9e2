"""Every kind of fault. Importing a module adds its kinds to `KINDS`."""

from tests.campaign.faults import box, calendar, link, machinery, overrules, people, signals
from tests.campaign.faults.kind import KINDS

__all__ = ["KINDS", "box", "calendar", "link", "machinery", "overrules", "people", "signals"]
