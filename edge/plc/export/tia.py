"""External source files for TIA Portal, in the form that its own exports have."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping

from edge.control.inputs.signals import INTERFACE_VERSION
from edge.plc.export.data_blocks import DataBlocks, Declaration
from edge.plc.export.function_block import EQUIPMENT, INSTANCE, equipment_signals, example_call
from edge.plc.export.pou import Pou, Variable

_READ_ONLY = " { ExternalWritable := 'False'}"
_TIMER = " {InstructionName := 'TON_TIME'; LibVersion := '1.0'; ExternalWritable := 'False'}"
_QUOTED = {"Version": '"Version"', "At": '"At"'}
"""TIA Portal quotes a name that is also a keyword."""
_SECTIONS = ("VAR_INPUT", "VAR_OUTPUT", "VAR RETAIN", "VAR", "VAR_TEMP", "VAR CONSTANT")
# A comment, a member, or the parameter's name in a call stays as it is. Any other word may be a variable.
_WORD = re.compile(r"//.*|\.\w+|(?<=[(,])\s*\w+ (?::=|=>)|T#\w+|(\w+)")


def files(blocks: DataBlocks, numbers: Mapping[str, int], handshake: Pou) -> dict[str, str]:
    """In the order in which they are imported."""
    example = example_call(handshake)
    equipment = [variable.declaration(" " * 6, _READ_ONLY) for variable in equipment_signals(handshake)]
    return {
        "blocks.db": data_blocks(blocks, numbers),
        "handshake.scl": _text(_function_block(handshake, blocks.sizes), _instance(INSTANCE, handshake)),
        "example.scl": _text(
            _head("DATA_BLOCK", EQUIPMENT),
            ["// Retentive, for the totalisers.", "   VAR RETAIN", *equipment, "   END_VAR"],
            ["", "BEGIN", "END_DATA_BLOCK", ""],
            _function_block(example, (INSTANCE, EQUIPMENT)),
            _instance(f"{example.name}Instance", example),
        ),
    }


def data_blocks(blocks: DataBlocks, numbers: Mapping[str, int]) -> str:
    return _text(*(_data_block(blocks, block, numbers[block]) for block in blocks.sizes))


def _data_block(blocks: DataBlocks, block: str, number: int) -> Iterator[str]:
    yield from _head("DATA_BLOCK", block, optimised=False)
    # The ids in Plant stop a step from running twice, so they must survive a power cut.
    if block != "Plant":
        yield "NON_RETAIN"
    yield f"// For furnace-edge: DB{number}, {blocks.sizes[block]} bytes. Comments give the offsets."
    yield "   STRUCT"
    yield from _members(blocks, block, blocks.declarations[block], " " * 6)
    yield from ("   END_STRUCT;", "", "BEGIN")
    if block == "Plant":
        yield f'   "Version" := {INTERFACE_VERSION};'
    yield from ("END_DATA_BLOCK", "")


def _members(blocks: DataBlocks, name: str, struct: Declaration, indent: str) -> Iterator[str]:
    for inner_name, inner in struct.members.items():
        first = f"{name}.{inner_name}{'[1]' if inner.length else ''}"
        attributes = _READ_ONLY if name.startswith("Plant") else ""
        start = f"{indent}{_QUOTED.get(inner_name, inner_name)}{attributes} : "
        start += f"Array[1..{inner.length}] of " if inner.length else ""
        if inner.datatype:
            yield f"{start}{inner.datatype};   // {'{}.{}'.format(*divmod(blocks.places[first][0], 8))}"
        else:
            yield f"{start}Struct"
            yield from _members(blocks, first, inner, indent + "   ")
            yield f"{indent}END_STRUCT;"


def _function_block(pou: Pou, global_names: Iterable[str]) -> Iterator[str]:
    yield from _head("FUNCTION_BLOCK", pou.name)
    yield from (f"// {line}" for line in pou.about)
    for keyword in sorted(pou.sections, key=_SECTIONS.index):
        yield f"   {keyword}"
        yield from (_declaration(variable, keyword) for variable in pou.sections[keyword])
        yield from ("   END_VAR", "")
    names = {name: f'"{name}"' for name in global_names}
    names |= {v.name: f"#{v.name}" for variables in pou.sections.values() for v in variables}
    yield "BEGIN"
    yield _WORD.sub(lambda found: names.get(found[1], found[0]), pou.body)
    yield from ("END_FUNCTION_BLOCK", "")


def _declaration(variable: Variable, keyword: str) -> str:
    """An instance holds the limits and the setpoints, so no client may write to it."""
    if variable.type == "TON":
        return variable.declaration(" " * 6, _TIMER, "TON_TIME")
    return variable.declaration(" " * 6, "" if keyword in ("VAR_TEMP", "VAR CONSTANT") else _READ_ONLY)


def _instance(name: str, pou: Pou) -> Iterator[str]:
    yield from _head("DATA_BLOCK", name)
    # The function block's own VAR RETAIN still holds: an optimised instance takes that from its block.
    yield from ("NON_RETAIN", f'"{pou.name}"', "", "BEGIN", "END_DATA_BLOCK", "")


def _head(kind: str, name: str, *, optimised: bool = True) -> list[str]:
    return [f'{kind} "{name}"', f"{{ S7_Optimized_Access := '{str(optimised).upper()}' }}", "VERSION : 0.1"]


def _text(*parts: Iterable[str]) -> str:
    return "".join(f"{line}\n" for part in parts for line in part).replace("\n", "\r\n")
