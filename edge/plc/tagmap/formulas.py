"""The arithmetic between braces in a tag map's addresses: `DB1.DBD{10 + 28 * (i - 1)}`, `LT{i:02}`."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache

from edge.files.problems import nearest

Names = Mapping[str, int | str]

_MAX_CHARACTERS = 200
_MAX_VALUE = 10**12
_OPERATORS: dict[type[ast.operator], Callable[[int, int], int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
}
_ALLOWED = "may hold only whole numbers, names, + - * // % and brackets"


def fill(template: str, names: Names) -> str:
    """Replace each `{formula}` or `{formula:0WIDTH}`. A doubled brace stands for itself."""

    def replacement(found: re.Match[str]) -> str:
        if found[0] in ("{{", "}}"):
            return found[0][0]
        if found[1] is None:
            raise ValueError(f"has a {found[0]} without a matching brace")
        formula, colon, width = found[1].partition(":")
        if colon and not re.fullmatch("0[1-9]", width):
            raise ValueError(f"{found[0][:60]} must give its width like {{i:02}}")
        return str(evaluate(formula, names)).zfill(int(width or 0))

    return re.sub(r"\{\{|\}\}|\{([^{}]*)\}|[{}]", replacement, template)


def evaluate(formula: str, names: Names) -> int | str:
    try:
        return _value(_parsed(formula), names)
    except ZeroDivisionError:
        raise ValueError(f"{{{formula}}} divides by zero") from None
    except ValueError as error:
        raise ValueError(f"{{{formula[:60]}}} {error}") from None


@lru_cache(maxsize=256)
def _parsed(formula: str) -> ast.expr:
    if len(formula) > _MAX_CHARACTERS:
        raise ValueError(f"is longer than {_MAX_CHARACTERS} characters")
    formula = " ".join(formula.split())  # Also the no-break spaces of a formula pasted from a document.
    # A digit that runs into a letter, as in 1if, would make Python's parser print a warning.
    if not re.fullmatch(r"[\w +\-*/%()]+", formula, re.ASCII) or re.search(r"\b\d+[A-Za-z_]", formula):
        raise ValueError(_ALLOWED)
    try:
        return ast.parse(formula, mode="eval").body
    except (SyntaxError, MemoryError, RecursionError):
        raise ValueError("is not a complete formula") from None


def _value(node: ast.expr, names: Names) -> int | str:
    match node:
        case ast.Constant(value=int(number)) if not isinstance(number, bool):
            return number
        case ast.Name(id=name):
            if name not in names:
                raise ValueError(f'uses "{name}", which has no value here; {nearest(name, names)}')
            return names[name]
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_number(operand, names)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_number(left, names), _number(right, names))
    raise ValueError(_ALLOWED)


def _number(node: ast.expr, names: Names) -> int:
    value = _value(node, names)
    if isinstance(value, str):
        raise ValueError("calculates with a silo's or a parameter's name; use i or k")
    if abs(value) > _MAX_VALUE:
        raise ValueError("gives a number that is too large")
    return value
