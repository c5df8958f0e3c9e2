"""Months and weekdays in English, Portuguese, Spanish, German, French, Italian and Dutch, without accents."""

from __future__ import annotations

import re
from collections.abc import Iterator

_MONTHS = (
    "january janeiro enero januar janvier gennaio januari",
    "february fevereiro febrero februar fevrier febbraio februari",
    "march marco marzo marz mrz mars maart mrt",
    "april abril avril aprile",
    "may maio mayo maggio mei",
    "june junho junio juin giugno",
    "july julho julio juillet luglio",
    "august agosto aout augustus",
    "september setembro septiembre septembre settembre",
    "october outubro octubre oktober octobre ottobre",
    "november novembro noviembre novembre",
    "december dezembro diciembre dezember decembre dicembre",
)
_WEEKDAYS = (
    "monday segunda lunes montag lundi lunedi maandag",
    "tuesday terca martes dienstag mardi martedi dinsdag",
    "wednesday quarta miercoles mittwoch mercredi mercoledi woensdag",
    "thursday quinta jueves donnerstag jeudi giovedi donderdag",
    "friday sexta viernes freitag vendredi venerdi vrijdag",
    "saturday sabado samstag sonnabend samedi sabato zaterdag",
    "sunday domingo sonntag dimanche domenica zondag",
)
_WORD = re.compile(r"\(?\b([a-z]{2,})(?:[- ]feira)?\b[.,)]*(?: den\b)?")


def month_of(word: str) -> int | None:
    """A month's name may be cut to three letters or more."""
    months = [n for n, names in enumerate(_MONTHS, 1) if len(word) > 2 and f" {word}" in f" {names}"]
    return months[0] if len(months) == 1 else None


def without_weekday(text: str) -> Iterator[tuple[str, set[int]]]:
    """For each word that may be a weekday: the rest of the text, and the days it can mean. Monday is 0."""
    for word in _WORD.finditer(text):
        if days := {n for n, names in enumerate(_WEEKDAYS) if f" {word[1]}" in f" {names}"}:
            yield " ".join(f"{text[: word.start()]} {text[word.end() :]}".split()).strip(" ,-"), days
