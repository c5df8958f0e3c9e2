"""Bytes to text. A file does not name its code page, so one is chosen only if the content proves it."""

from __future__ import annotations

import re
from collections.abc import Iterable

from edge.files.document import unicode_encoding
from edge.files.problems import InputError
from edge.plant.text import Text

_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257",
    "cp932", "gb18030", "cp949", "cp950", "cp850", "mac_roman",
)  # fmt: skip
_SAMPLE_BYTES = 100_000

# In Western text accented letters come one or two at a time, beside plain ones. Other scripts, when
# decoded as Windows-1252, give long runs of them, or characters that these patterns do not match.
_ACCENTED = "[À-ÏÑ-ÖØ-Üß-ïñ-öø-ü]"
_WESTERN = re.compile(
    rf"(?<=[A-Za-z]){_ACCENTED}{{1,2}}|{_ACCENTED}{{1,2}}(?=[A-Za-z])|\b[àéÀÉ]\b"
    r"|(?<![^\x00-\x7f])[\xa0ºª°§€–—’“”«»·]+(?![^\x00-\x7f])"
)
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]")


def decode(data: bytes, name: str, stated: str | None, expected: Iterable[str]) -> tuple[str, str]:
    """The text, and a warning if its characters outside ASCII may be wrong.

    `expected` are names that the file is likely to hold: a name outside ASCII identifies the code page.
    """
    marked = unicode_encoding(data)
    if not marked:
        try:
            return data.decode(), ""
        except UnicodeDecodeError:
            pass
    if encoding := marked or stated:
        try:
            return data.decode(encoding), ""
        except ValueError as error:
            before = data[: getattr(error, "start", 0)].decode(encoding, "replace")
            place = Text("{name}, row {number}", name=name, number=before.count("\n") + 1)
            raise InputError.at(
                place, Text("is not {encoding} text; save the file as CSV UTF-8", encoding=encoding)
            ) from None
    if (text := _by_names(data, [word for word in expected if not word.isascii()])) is not None:
        return text, ""
    text = data.decode("cp1252", "replace")
    if _WESTERN.sub("", text).isascii() and not _UTF8_LETTER.search(data):
        return text, ""
    return text, Text(
        "the file is not UTF-8; save it as CSV UTF-8, or set encoding (--encoding){guess}", guess=_guess(data)
    )


def _by_names(data: bytes, names: list[str]) -> str | None:
    texts = set()
    for page in _CODE_PAGES if names else ():
        sample = data[:_SAMPLE_BYTES].decode(page, "replace")
        if any(name in sample for name in names):
            texts.add(data.decode(page, "replace"))
    texts = {text for text in texts if "\ufffd" not in text}
    return texts.pop() if len(texts) == 1 else None


def _guess(data: bytes) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(data[:_SAMPLE_BYTES], cp_isolation=list(_CODE_PAGES)).best()
    return Text(', perhaps to "{encoding}"', encoding=best.encoding) if best else ""
