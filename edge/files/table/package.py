"""The zip of XML parts that an xlsx file is, read as a stream and within fixed limits."""

from __future__ import annotations

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from edge.files.problems import InputError
from edge.plant.text import Text

MAX_UNPACKED_BYTES = 60_000_000
MAX_TAGS = 4_000_000
_MAX_PARTS = 5_000
_MAX_DEPTH = 64
_CHUNK = 65_536
_MAX_TAG_BYTES = 16 * _CHUNK


class Element(NamedTuple):
    """Names have no namespace, so that strict and transitional workbooks read alike."""

    name: str
    attributes: dict[str, str]
    text: str
    parent: str


class Package:
    def __init__(self, data: bytes, name: str) -> None:
        self._name = name
        self._bytes_left = MAX_UNPACKED_BYTES
        self._tags_left = MAX_TAGS
        if data.count(b"PK\x01\x02") > _MAX_PARTS:
            raise self._too_large(Text("{max_parts:,} parts", max_parts=_MAX_PARTS))
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
            raise self.damaged() from None
        self._parts = {p.filename.replace("\\", "/").lower(): p for p in self._zip.infolist()}
        if sum(part.file_size for part in self._parts.values()) > MAX_UNPACKED_BYTES:
            raise self._too_large(
                Text("{max_unpacked_bytes} MB", max_unpacked_bytes=MAX_UNPACKED_BYTES // 10**6)
            )

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._parts

    def damaged(self) -> InputError:
        return InputError.at(self._name, Text("is a damaged or incomplete workbook; save or copy it again"))

    def related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that `part` refers to, by id. The package itself is `""`."""
        folder, file = posixpath.split(part)
        found = {}
        for name, attributes, _, _ in self.elements(posixpath.join(folder, "_rels", f"{file}.rels")):
            if name == "Relationship":
                path = posixpath.normpath(posixpath.join("/", folder, attributes["Target"])).lstrip("/")
                found[attributes["Id"]] = (posixpath.basename(attributes["Type"]), path)
        return found

    def elements(self, part: str) -> Iterator[Element]:
        """Each element as it ends, so children come before their parent."""
        opened: list[tuple[str, dict[str, str], list[str]]] = [("", {}, [])]
        ended: list[Element] = []

        def start(name: str, attributes: dict[str, str]) -> None:
            opened.append((name.rpartition(":")[2], attributes, []))
            if len(opened) > _MAX_DEPTH:
                raise self.damaged()

        def end(_: str) -> None:
            name, attributes, text = opened.pop()
            ended.append(Element(name, attributes, "".join(text), opened[-1][0]))

        def doctype(*_: object) -> None:
            raise self.damaged()  # No workbook has one, and its entities can grow without bound.

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = start
        parser.EndElementHandler = end
        parser.CharacterDataHandler = lambda text: opened[-1][2].append(text)
        parser.StartDoctypeDeclHandler = doctype
        fed = 0
        try:
            for chunk in self._unpack(part):
                parser.Parse(chunk)
                fed += len(chunk)
                if fed - parser.CurrentByteIndex > _MAX_TAG_BYTES:
                    raise self.damaged()  # Expat reads an unfinished tag again with every chunk.
                yield from ended
                ended.clear()
            parser.Parse(b"", True)
        except expat.ExpatError:
            raise self.damaged() from None
        yield from ended

    def _unpack(self, part: str) -> list[bytes]:
        """Counts bytes again: the zip's directory may state false sizes, and a part may be read often."""
        entry = self._parts.get(part.lower())
        if entry is None or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise self.damaged()
        chunks = []
        try:
            with self._zip.open(entry) as file:
                while chunk := file.read(_CHUNK):
                    chunks.append(chunk)
                    self._bytes_left -= len(chunk)
                    self._tags_left -= chunk.count(b"<")
                    if self._bytes_left < 0:
                        raise self._too_large(
                            Text("{max_unpacked_bytes} MB", max_unpacked_bytes=MAX_UNPACKED_BYTES // 10**6)
                        )
                    if self._tags_left < 0:
                        raise self._too_large(Text("{max_tags:,} XML tags", max_tags=MAX_TAGS))
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OverflowError):
            raise self.damaged() from None
        return chunks

    def _too_large(self, limit: str) -> InputError:
        cause = Text(
            "unpacks to more than the limit of {limit}; copy the table to a new workbook, or save as CSV",
            limit=limit,
        )
        return InputError.at(self._name, cause)
