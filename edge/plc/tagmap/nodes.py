"""OPC UA addresses: node ids, browse paths, and the parts of an array or a structure."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from uuid import UUID

PATH_PREFIX = "path="
_MAX_STEPS = 40

Part = tuple[int | str, ...]
"""The way into a variable's value: an element by its index from 0, or a member by its name."""


@dataclass(frozen=True, slots=True)
class NodeAddress:
    """The namespace is given by its URI, because its index may change when the server restarts."""

    namespace: str
    identifier: str | int | UUID

    def __str__(self) -> str:
        kind = {int: "i=", UUID: "g="}.get(type(self.identifier), "")
        return f"{kind}{self.identifier}"


@dataclass(frozen=True, slots=True)
class BrowsePath:
    """The way from the server's Objects folder. A number picks one of an array's nodes, counted from 1."""

    namespace: str | None
    """It decides only between two nodes of one name."""
    steps: tuple[str | int, ...]

    def __str__(self) -> str:
        return PATH_PREFIX + path_text(self.steps)


class NoNamespace(ValueError):
    """The tag map has no namespace. This is reported once, not for each address."""


def parse_node(text: str, namespace: str | None, root: str = "") -> NodeAddress | BrowsePath:
    """A string id as written, or `s=`, `i=`, `g=` or `path=`, with `nsu=URI;` for another namespace."""
    rest = text.strip()
    if re.match(r"ns\s*=|NS\d+\|", rest, re.I):
        raise ValueError(
            f"{text[:60]} names its namespace by an index, which may change when the server restarts; "
            "leave that out and set namespace to the URI"
        )
    if rest.startswith("nsu="):
        namespace, _, rest = rest[4:].partition(";")
    if rest.startswith(PATH_PREFIX):
        path = rest.removeprefix(PATH_PREFIX)
        above = parse_path(root) if root and not path.startswith("/") else ()
        return BrowsePath(namespace, (*above, *parse_path(path)))
    if not namespace:
        raise NoNamespace("is missing; give the URI of the namespace that holds these node ids")
    kind, identifier = (rest[0], rest[2:]) if re.match("[sigb]=", rest) else ("s", rest)
    try:
        if kind == "s" and identifier and identifier.isprintable():
            return NodeAddress(namespace, identifier)
        if kind == "i" and re.fullmatch("[0-9]{1,10}", identifier) and int(identifier) < 2**32:
            return NodeAddress(namespace, int(identifier))
        if kind == "g":
            return NodeAddress(namespace, UUID(identifier))
    except ValueError:
        pass
    raise ValueError(f'{text[:60] or "nothing"} is not a node id such as "Plant"."Version", i=1001 or g=GUID')


def parse_path(text: str) -> tuple[str | int, ...]:
    """Names between slashes. As in OPC UA's own notation, `&` takes the next character as it is."""
    step = r"(?:[^/&]|&[/&#])+"
    inner = text.removeprefix("/").removesuffix("/") if not text.endswith("&/") else text.removeprefix("/")
    steps = re.findall(step, inner)
    if not steps or "/".join(steps) != inner or len(steps) > _MAX_STEPS:
        raise ValueError(
            f'"{text[:60]}" is not a browse path such as Plant/Silo/#1/Tonnes; '
            "write a / or & inside a name as &/ or &&"
        )
    if "#0" in steps:
        raise ValueError(f'"{text[:60]}" has #0, but # counts the elements of an array from 1')
    return tuple(int(s[1:]) if re.fullmatch("#[0-9]{1,6}", s) else re.sub("&(.)", r"\1", s) for s in steps)


def path_text(steps: Iterable[str | int]) -> str:
    return "/".join(f"#{s}" if isinstance(s, int) else re.sub("[/&]|^#", r"&\g<0>", s) for s in steps)


def parse_part(element: str | None, member: str | None) -> Part:
    """`element` is `3`, or `3, 1` in two dimensions. `member` is such as `Grade[0]` or `Feeder.Ready`."""
    indexes = r" *[0-9]{1,6} *(?:, *[0-9]{1,6} *)*"
    if element is not None and not re.fullmatch(indexes, element):
        raise ValueError(f'element must be an index from 0, such as "{{i - 1}}"; it gives "{element[:60]}"')
    part: list[int | str] = [*map(int, element.split(","))] if element else []
    for step in [] if member is None else member.split("."):
        if not (found := re.fullmatch(rf"([^\[\]]+)((?:\[{indexes}\])*)", step.strip())):
            raise ValueError(f'member must be such as "Tonnes" or "Grade[{{k - 1}}]"; it gives "{step[:60]}"')
        part += [found[1].strip('"'), *map(int, re.findall("[0-9]+", found[2]))]
    return tuple(part)


def part_text(part: Part) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in part)
