"""Writing variables, elements of arrays and members of structures.

A value that holds nothing of anyone else is read, changed and written back whole. An index range is used only
in an array that is shared: node-opcua, for one, reads ranges but may drop the range of a write.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import aclosing
from typing import Any, NamedTuple, cast

from asyncua import ua

from edge.control.inputs.signals import Value
from edge.plant.text import Text
from edge.plc.link import WriteFailed
from edge.plc.opcua import faults
from edge.plc.opcua.services import Services, status_name
from edge.plc.opcua.structures import Leaf, Tree, leaves, repack
from edge.plc.opcua.variables import Variable, raw_part, select
from edge.plc.tagmap.nodes import part_text
from edge.plc.tagmap.tags import BadValue, Tag

SHARED_REMEDY = Text("Keep the controller's signals in an array or structure of their own.")
_NO_RANGES = (
    "BadWriteNotSupported", "BadNotSupported", "BadNotImplemented", "BadIndexRangeInvalid",
    "BadIndexRangeNoData", "BadTypeMismatch",
)  # fmt: skip

Values = Sequence[tuple[Tag, Value]]


class _Item(NamedTuple):
    values: Values
    write: ua.WriteValue


class VariableWriter:
    """Valid for one session."""

    def __init__(self, services: Services, variables: Mapping[str, Variable], lag_s: float) -> None:
        """A read may still show the old value for `lag_s` after a write."""
        self._services, self._variables, self._lag_s = services, variables, lag_s
        self._takes_ranges: dict[Variable, bool] = {}
        self._written: dict[str, tuple[Value, float]] = {}

    async def write(self, values: Values, before_send: Callable[[], None]) -> None:
        by_variable: dict[Variable, list[tuple[Tag, Value]]] = {}
        for tag, raw in values:
            by_variable.setdefault(self._variables[tag.name], []).append((tag, raw))
        items = [item for variable, own in by_variable.items() for item in await self._items(variable, own)]
        done = 0
        try:
            async with aclosing(
                cast(Any, self._services.write([i.write for i in items], before_send))
            ) as sent:
                async for statuses in sent:
                    for item, status in zip(items[done:], statuses, strict=False):
                        status.check()
                        self._written |= {tag.name: (raw, time.monotonic()) for tag, raw in item.values}
                        done += 1
        except ua.UaStatusCodeError as error:
            status, tag = status_name(error), items[done].values[0][0]
            if items[done].write.IndexRange and status in _NO_RANGES:
                self._takes_ranges[self._variables[tag.name]] = False
                return await self.write(
                    [value for item in items[done:] for value in item.values], before_send
                )
            if status in faults.SESSION_LOST:
                raise
            remedy = faults.write_remedy(status)
            raise WriteFailed(
                Text(
                    "The PLC refused to write {tag} ({status}). {remedy}",
                    tag=tag.name,
                    status=status,
                    remedy=remedy,
                )
            ) from None

    async def _items(self, variable: Variable, values: Values) -> list[_Item]:
        tag, raw = values[0]
        if not tag.part:
            return [_Item(values, _write_value(variable, ua.Variant(raw, _type(tag))))]
        if await self.uses_ranges(variable):
            return [
                _Item([(tag, raw)], _write_value(variable, ua.Variant([raw], _type(tag)), str(tag.part[0])))
                for tag, raw in values
            ]
        return [_Item(values, _write_value(variable, await self._whole(variable, values)))]

    async def uses_ranges(self, variable: Variable) -> bool:
        """Some servers ignore an index range, and would put the one element in place of the whole array."""
        if _is_ours(variable):
            return False
        if variable not in self._takes_ranges:
            (found,) = await self._services.read(
                [ua.ReadValueId(variable.handle, ua.AttributeIds.Value, "0")]
            )
            first = found.Value and found.Value.Value
            plain = variable.structure is None and all(len(tag.part) == 1 for tag in variable.tags)
            self._takes_ranges[variable] = plain and isinstance(first, list) and len(first) == 1
        return self._takes_ranges[variable]

    async def _whole(self, variable: Variable, values: Values) -> ua.Variant:
        (found,) = await self._services.read([ua.ReadValueId(variable.handle, ua.AttributeIds.Value)])
        tree, refusal = variable.tree(found), Text("Nothing was written: {values}", values=values[0][0].name)
        if isinstance(tree, BadValue):
            raise WriteFailed(
                Text("{refusal}: {detail}. {remedy}", refusal=refusal, detail=tree.detail, remedy=tree.remedy)
            )
        if shared := shared_with(variable, tree):
            raise WriteFailed(
                Text(
                    "{refusal} {shared}. {shared_remedy}",
                    refusal=refusal,
                    shared=shared,
                    shared_remedy=SHARED_REMEDY,
                )
            )
        # A gateway's cache may not show our last writes yet, and writing it back would undo them.
        since = time.monotonic() - self._lag_s
        ours = {name: raw for name, (raw, tick) in self._written.items() if tick > since}
        ours |= {tag.name: raw for tag, raw in values}
        for tag in (tag for tag in variable.tags if tag.name in ours):
            part, sizes = select(tag, tree)
            if isinstance(wrong := raw_part(tag, None, part), BadValue):
                raise WriteFailed(
                    Text(
                        "Nothing was written: {tag}: {detail}. {remedy}",
                        tag=tag.name,
                        detail=wrong.detail,
                        remedy=wrong.remedy,
                    )
                )
            if sizes != variable.sizes.get(tag.name):
                raise WriteFailed(
                    Text("Nothing was written: the array of {tag} has changed its length.", tag=tag.name)
                )
            holder: Any = tree
            for step in tag.part[:-1]:
                holder = holder[step]
            holder[tag.part[-1]] = Leaf(_type(tag), ours[tag.name])
        return repack(tree, found.Value, variable.structure)


def _is_ours(variable: Variable) -> bool:
    """Whether every element is an Edge signal, or it is one signal's array with spare elements at its end."""
    tags = variable.tags
    from_start = {tag.part for tag in tags} == {(index,) for index in range(len(tags))}
    one_array = len({tag.name.rpartition("[")[0] for tag in tags}) == 1 and tags[0].name.endswith("]")
    all_bound = variable.sizes.get(tags[0].name) == [len(tags)]
    return (
        from_start
        and (one_array or all_bound)
        and not any(tag.name.startswith(("Plant", "Hmi")) for tag in tags)
    )


def shared_with(variable: Variable, tree: Tree) -> str:
    """Why the variable must not be written as a whole. Spare parts do no harm while they are zero."""
    ours = {tag.part for tag in variable.tags if tag.signal.writable}
    others = [tag.name for tag in variable.tags if not tag.signal.writable]
    others += [part_text(part) for part, leaf in leaves(tree) if part not in ours and leaf.value]
    return (
        Text(
            "can be written only with all of {address}, which also holds {others}",
            address=variable.address,
            others=others[0],
        )
        if others
        else ""
    )


def _type(tag: Tag) -> ua.VariantType:
    return ua.VariantType[tag.datatype.opcua]


def _write_value(variable: Variable, value: ua.Variant, index_range: str | None = None) -> ua.WriteValue:
    # Siemens CPUs refuse a write that carries a status or a timestamp.
    bare = ua.DataValue(value, StatusCode=None)
    return ua.WriteValue(variable.handle, ua.AttributeIds.Value, index_range, bare)
