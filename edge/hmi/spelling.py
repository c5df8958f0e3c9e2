"""Makes visible what a screen would hide of a name: extra spaces, invisible signs, and look-alike letters."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

_CYRILLIC, _GREEK = "АВЕЅІЈКМНОРСТХУаеѕіјорсху", "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧον"  # noqa: RUF001
_AS_LATIN = str.maketrans(
    _CYRILLIC + _GREEK + "\u2010\u2011\u2012\u2013\u2212",
    "ABESIJKMHOPCTXYaesijopcxy" + "ABEZHIKMNOPTYXov" + "-----",
)


def appearance(text: str) -> str:
    """Equal for two texts that a reader cannot tell apart."""
    return " ".join(unicodedata.normalize("NFKC", text).translate(_AS_LATIN).split())


def spelled(name: str) -> str:
    """`A␣␣1` for a name with two spaces, and `A[U+00A0]1` for one with a space or a sign of another kind."""
    if not name.isprintable():
        name = "".join(c if c.isprintable() else _code(c) for c in name)
    return re.sub("^ +| +$|  +", lambda spaces: "␣" * len(spaces[0]), name)


def spellings(names: Iterable[str]) -> dict[str, str]:
    """How to write each name of a set. Where two look the same, the letters that differ show as codes."""
    written = {name: spelled(name) for name in names}
    alike = defaultdict(list)
    for name, text in written.items():
        alike[appearance(text)].append(name)
    for group in alike.values():
        if len(group) > 1:
            plainest = min(group, key=lambda name: (len(name.encode("utf-8", "replace")), name))
            for name in set(group) - {plainest}:
                written[name] = _coded(written[name], written[plainest])
    return written


def _coded(text: str, plain: str) -> str:
    if len(text) == len(plain):
        return "".join(c if c == other else _code(c) for c, other in zip(text, plain, strict=True))
    return "".join(c if c.isascii() else _code(c) for c in text)


def _code(character: str) -> str:
    return f"[U+{ord(character):04X}]"
