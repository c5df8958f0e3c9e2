"""Reading JSON and TOML files as people save them, and replacing files safely."""

from __future__ import annotations

import codecs
import json
import os
import re
import stat
import tempfile
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from edge.files.durable import rename_durably
from edge.files.problems import InputError, Problem

MAX_JSON_BYTES = 20_000_000
MAX_TOML_BYTES = 2_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOML_STRING_OR_COMMENT = re.compile(
    rb"""\"{3}(?:\\.|[^\\])*?(?:"{3,5}|\Z)|'{3}.*?(?:'{3,5}|\Z)|"(?:\\.|[^"\\\r\n])*+"?|'[^'\r\n]*+'?|#[^\r\n]*""",
    re.DOTALL,
)


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError.at(path, f"cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError.at(path, "is not a file name") from None
    if len(data) > most:
        raise InputError.at(path, f"is larger than the limit of {most / 1e6:g} MB")
    return data


def unicode_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows. UTF-16 without a mark is found by its zero bytes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def read_text(path: Path, most: int) -> str:
    return _decoded(path, read_bytes(path, most))


def _decoded(path: Path, data: bytes) -> str:
    encoding = unicode_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"byte 0x{data[error.start]:02X} is not {encoding.upper()}; save the file as UTF-8"
        raise InputError.at(f"{path}, line {line}", cause) from None
    # Some tools add a second mark, and DOS editors an end-of-file character.
    text = re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise InputError.at(path, "is empty")
    return text


def read_json(path: Path) -> Any:
    twice: list[Problem] = []

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                owner = found.get("name", found.get("id"))
                place = f"{path}: {owner}" if isinstance(owner, str) else str(path)
                twice.append(Problem(place, f'"{key}" is given twice in one object; keep one'))
            found[key] = value
        return found

    try:
        data = json.loads(read_text(path, MAX_JSON_BYTES), object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError.at(place, f"is not valid JSON: {error.msg}{_json_hint(error)}") from None
    except (RecursionError, ValueError):
        raise InputError.at(path, "is nested too deeply, or holds a number that is too long") from None
    if twice:
        raise InputError(twice)
    return data


def read_toml(path: Path) -> dict[str, Any]:
    text = _decoded(path, _without_ansi_comments(read_bytes(path, MAX_TOML_BYTES)))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError.at(path, f"is not valid TOML: {error}{_toml_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError.at(path, "is nested too deeply, or holds a number that is too long") from None


def _json_hint(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if before.endswith(",") and rest.startswith(("}", "]")):
        return "; remove the comma before it"
    return "; JSON has no comments" if rest.startswith(("//", "/*", "#")) else _pasted_hint(rest)


def _toml_hint(text: str, message: str) -> str:
    if re.match("Unescaped|Invalid hex", message):
        return "; a backslash needs 'single quotes', and paths are written with /"
    place = re.search(r"line (\d+), column (\d+)\)$", message)
    return _pasted_hint(text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :]) if place else ""


def _pasted_hint(rest: str) -> str:
    """Text from a web page or a word processor may look right and not be. `rest` begins at the error."""
    if rest.startswith("```"):
        return "; remove the ``` lines around the text"
    if rest and not rest[0].isascii() and not rest[0].isalnum():
        found = unicodedata.name(rest[0], "character").lower()
        return f"; found a {found} (U+{ord(rest[0]):04X}) there, so type that part again"
    return ""


def _without_ansi_comments(data: bytes) -> bytes:
    """Notepad's "ANSI" does not say which code page it is. That matters only outside the comments."""
    if unicode_encoding(data) not in (None, "utf-8-sig"):
        return data
    return _TOML_STRING_OR_COMMENT.sub(lambda found: b"#" if found[0][:1] == b"#" else found[0], data)


def replace_file(path: Path, content: str | bytes, mode: int = 0o644) -> None:
    """Write so that a reader, or a crash, finds the old file or the new one and never a part."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not stat.S_ISREG(path.stat().st_mode):
            path.write_bytes(data)  # A pipe or a device such as /dev/stdout must not be replaced.
            return
        target = path.resolve()
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".writing-") as folder:
            temporary = Path(folder) / "new"
            with temporary.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            temporary.chmod(mode)
            rename_durably(temporary, target)
    except OSError as error:
        raise InputError.at(path, f"cannot be written: {error.strerror}") from None
