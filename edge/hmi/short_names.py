"""Shortens the names of one set, such as a plant's silos, so that no two of them look the same.

A name keeps the words that the others lack, wherever they stand, and then its start and end if they fit.
Of fourteen names like `Silo de dosagem 07 – Pátio Norte`, that one becomes `Silo…07`, or `07`.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from edge.hmi.spelling import appearance

_Span = tuple[int, int]

_LETTER = r"[^\W\d_A-Z\u2e80-\u9fff]"
_WORD = re.compile(
    rf"""\[U\+\w+\]                         # the code of a sign, from `spelling`
    | \d+(?:[.,]\d+)?
    | (?<![^\W_])[A-Za-z0-9]{{1,6}}(?![^\W_]) # a formula or a tag, such as Al2O3
    | [A-Z]+(?!{_LETTER}) | [A-Z]?{_LETTER}+  # NorthYard is two words
    | \S                                      # also each sign of Chinese, which has no spaces
    """,
    re.VERBOSE,
)
_LOOSE_END = re.compile(r"(\W|\b[a-z]{1,3})$")
"""A dash, or a word such as `de` or `the`."""
_WIDTHS = {
    **dict.fromkeys(" .,:;'!|/()-fijlrtI", 0.6),
    **dict.fromkeys("mw%", 1.55),
    **dict.fromkeys("MW@…", 1.75),
}


def columns(text: str) -> float:
    """The width in digits, as a common sans-serif font has it."""
    return sum(
        _WIDTHS.get(c) or (1.8 if unicodedata.east_asian_width(c) in "WF" else 1.3 if c.isupper() else 1.0)
        for c in text
    )


class ShortNames:
    def __init__(self, names: Sequence[str]) -> None:
        """The names must look different in full. See `spelling`."""
        self._words = {name: [match.span() for match in _WORD.finditer(name)] for name in names}
        self._names_with: dict[str, set[str]] = defaultdict(set)
        for name, words in self._words.items():
            for start, end in words:
                self._names_with[name[start:end]].add(name)
        self._needed = {name: self._distinguishing(name) for name in self._words}

    def within(self, room: float) -> dict[str, str]:
        """A label for each name. Where no words tell two apart in `room`, `#3` is the place in the set."""
        labels = {name: name if columns(name) <= room else self._label(name, room) for name in self._words}
        places = {name: f"#{place}" for place, name in enumerate(labels, 1)}
        in_full = [appearance(name) for name, label in labels.items() if label != name]
        numbered: set[str] = set()
        while True:
            seen = Counter([*in_full, *map(appearance, labels.values())])
            alike = [n for n, label in labels.items() if not label or seen[appearance(label)] > 1]
            # A name in full gives way only to a number that happens to read the same.
            alike = [n for n in alike if n not in numbered]
            alike = [n for n in alike if labels[n] != n] or alike
            if not alike:
                return labels
            numbered.update(alike)
            for name in alike:
                cuts = (f"{name[:length]}…{places[name]}" for length in range(len(name), 0, -1))
                labels[name] = next((cut for cut in cuts if columns(cut) <= room), places[name])

    def _distinguishing(self, name: str) -> list[_Span]:
        """Few words that no other name has all of: each time, the one that leaves the fewest such names."""
        rivals, chosen = set(self._words), []
        while words := [w for w in self._words[name] if not rivals <= self._sharing(name, w)]:
            chosen.append(
                min(words, key=lambda w: (not name[w[0]].isalnum(), len(rivals & self._sharing(name, w))))
            )
            rivals &= self._sharing(name, chosen[-1])
        if len(rivals) > 1:  # The same words in another order, or a part of another name.
            shared = max(_common_start(name, rival) for rival in rivals - {name})
            chosen.append(next((w for w in self._words[name] if w[1] > shared), self._words[name][-1]))
        return sorted(set(chosen)) or self._words[name][:1]

    def _sharing(self, name: str, word: _Span) -> set[str]:
        return self._names_with[name[word[0] : word[1]]]

    def _label(self, name: str, room: float) -> str:
        """Empty if the words that are needed do not fit."""
        kept, words = self._needed[name], self._words[name]
        if columns(_joined(name, kept, words)) > room:
            return next((cut for cut in self._cuts(name) if columns(cut) <= room), "")
        first_needed = words.index(kept[0])
        # Each of these is added whole or not at all: half a phrase only takes longer to read.
        for run in (words[:1], words[first_needed:], words[:first_needed]):
            wider = sorted({*kept, *run})
            kept = wider if columns(_joined(name, wider, words)) <= room else kept
        if kept == words[: len(kept)]:  # It differs at its start, and reads on from there.
            for count in range(len(kept) + 1, len(words)):
                if columns(start := name[: words[count - 1][1]]) > room:
                    break
                kept = kept if _LOOSE_END.search(start) else words[:count]
        return _joined(name, kept, words)

    def _cuts(self, name: str) -> Iterator[str]:
        """The needed words with ever fewer letters. A number is cut last: a part of it reads as another."""
        needed = self._needed[name]
        whole = {word for word in needed if name[word[0]] == "["}
        starts = {word: self._first_own_letter(name[word[0] : word[1]]) for word in needed}
        for numbers_too in (False, True):
            for length in range(max(end - start for start, end in needed), 0, -1):
                parts = []
                for start, end in needed:
                    is_number = name[start].isdigit() and not numbers_too
                    if end - start <= length + 1 or is_number or (start, end) in whole:
                        parts.append((start, end))
                    else:
                        skipped = 0 if starts[start, end] < length else starts[start, end]
                        first = min(start + skipped, end - length)
                        parts.append((first, first + length))
                yield _joined(name, parts, self._words[name])

    def _first_own_letter(self, word: str) -> int:
        others = (other for other in self._names_with if other != word and other[0] == word[0])
        return max((_common_start(word, other) for other in others), default=0)


def _common_start(one: str, other: str) -> int:
    differing = (n for n, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differing, min(len(one), len(other)))


def _joined(name: str, parts: Sequence[_Span], words: Sequence[_Span]) -> str:
    """An ellipsis stands for what is left out between two parts, and for the rest of a word that is cut."""
    starts, ends = {start for start, _ in words}, {end for _, end in words}
    text, position = "" if parts[0][0] in starts else "…", parts[0][0]
    for start, end in parts:
        gap = name[position:start]
        text += (gap if len(gap) <= 1 else "…") + name[start:end]
        position = end
    return text if position in ends else f"{text}…"
