"""Plain IEC 61131-3 Structured Text, for tools other than TIA Portal."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from edge.control.inputs.signals import INTERFACE_VERSION
from edge.plc.export.data_blocks import BLOCKS, DataBlocks, Declaration
from edge.plc.export.function_block import EQUIPMENT, INSTANCE, equipment_signals, example_call
from edge.plc.export.pou import Pou, Variable

_RENAMED = {"At": "AtSilo"}
"""AT is a keyword, and the standard has no way to quote a name."""
_ABOUT_GLOBALS = (
    "// Put these in your configuration, or in a list of global variables. Publish Plant as read-only.",
    "// The ids in Plant stop a step from running twice, so they must survive a power cut.",
)


def files(blocks: DataBlocks, handshake: Pou) -> dict[str, str]:
    """In the order in which they are imported."""
    plant, *others = (_global(block) for block in blocks.sizes)
    example, equipment = example_call(handshake), _global(EQUIPMENT)
    instance = Variable(INSTANCE, handshake.name)
    example = replace(example, sections={"VAR": [instance, *example.sections["VAR"]]})
    return {
        "blocks.st": _text(
            *(_types(f"FurnaceEdge{name}", struct) for name, struct in blocks.declarations.items()),
            _ABOUT_GLOBALS,
            _section("VAR_GLOBAL RETAIN", [plant]),
            _section("VAR_GLOBAL", others),
        ),
        "handshake.st": _text(_pou("FUNCTION_BLOCK", handshake, [*map(_global, BLOCKS)])),
        "example.st": _text(
            _struct(equipment.type, equipment_signals(handshake)),
            ["// Retentive, for the totalisers."],
            _section("VAR_GLOBAL RETAIN", [equipment]),
            _pou("PROGRAM", example, [equipment]),
        ),
    }


def _global(name: str) -> Variable:
    return Variable(name, f"FurnaceEdge{name.removeprefix('FurnaceEdge')}Type")


def _types(stem: str, struct: Declaration) -> Iterator[str]:
    """The standard has no struct without a name, so inner ones come first, as types of their own."""
    members = []
    for name, inner in struct.members.items():
        if not inner.datatype:
            yield from _types(stem + name, inner)
        type_name = str(inner.datatype).upper() if inner.datatype else f"{stem}{name}Type"
        start = (INTERFACE_VERSION,) if name == "Version" else ()
        comment = f"The signal {name}, which is a keyword here." if name in _RENAMED else ""
        members.append(Variable(_RENAMED.get(name, name), type_name, inner.length, start, comment))
    yield from _struct(f"{stem}Type", members)


def _struct(name: str, members: Sequence[Variable]) -> list[str]:
    return [
        f"TYPE {name} :",
        "STRUCT",
        *(m.declaration("    ") for m in members),
        "END_STRUCT;",
        "END_TYPE",
        "",
    ]


def _section(keyword: str, variables: Sequence[Variable]) -> list[str]:
    return [keyword, *(variable.declaration("    ") for variable in variables), "END_VAR", ""]


def _pou(kind: str, pou: Pou, external: Sequence[Variable]) -> Iterator[str]:
    yield from (f"// {line}" for line in pou.about)
    yield from (f"{kind} {pou.name}", "")
    for keyword, variables in {"VAR_EXTERNAL": external, **pou.sections}.items():
        yield from _section(keyword, variables)
    yield from (pou.body, "", f"END_{kind}")


def _text(*parts: Iterable[str]) -> str:
    return "".join(f"{line}\n" for part in parts for line in part)
