"""The commands of docs/deployment.md, so that the check runs what users read."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "deployment.md"


def blocks(heading, language="sh"):
    """The code blocks between this heading and the next."""
    section = re.search(rf"(?ms)^#+ {re.escape(heading)}$(.*?)(?=^##+ |\Z)", PAGE.read_text())[1]
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", section)
