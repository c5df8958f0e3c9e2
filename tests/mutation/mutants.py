"""Every small change to a module's logic, and putting one into the running program."""

import ast
import importlib
import sys
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from types import FunctionType
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
_OPERATORS = {
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
}
_OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}
_ASSIGNMENT = ast.Assign | ast.AnnAssign
_NOT_LOGIC = {"annotation", "returns", "decorator_list"}


class Mutant(NamedTuple):
    path: Path
    name: str
    """It has no line number, so it stays the same when other code moves."""
    lines: range
    """Of its statement. Empty outside a function, where every test counts."""
    definitions: list[ast.stmt]
    """What must be run again: its function or class, or its constant and those that may be built on it."""
    place: tuple
    replacement: ast.AST


def mutants_of(path):
    seen = Counter()
    module = ast.parse(path.read_text()).body
    for n, definition in enumerate(module):
        later_constants = [node for node in module[n + 1 :] if isinstance(node, _ASSIGNMENT)]
        definitions = [definition, *later_constants] if isinstance(definition, _ASSIGNMENT) else [definition]
        for place, node, statement, function in _nodes(definition, definition, ""):
            for replacement in _replacements(node, *place):
                where = function or getattr(definition, "name", "module")
                name = f"{path.stem}.{where}: {_short(node)} => {_short(replacement)}"
                seen[name] += 1
                name += f" #{seen[name]}" if seen[name] > 1 else ""
                lines = range(statement.lineno, statement.end_lineno + 1) if function else range(0)
                yield Mutant(path, name, lines, definitions, place, replacement)


def _nodes(parent, statement, function):
    """Each node below `parent`, with its place. The texts of messages are left alone."""
    function = function or (parent.name if isinstance(parent, ast.FunctionDef) else "")
    for field, value in ast.iter_fields(parent):
        for index, node in enumerate(value) if isinstance(value, list) else [(None, value)]:
            if isinstance(node, ast.AST) and field not in _NOT_LOGIC and not _is_wording(node):
                own = node if isinstance(node, ast.stmt) else statement
                yield (parent, field, index), node, own, function
                yield from _nodes(node, own, function)


def _is_wording(node):
    called = node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else None
    return isinstance(node, ast.JoinedStr) or called in ("Text", "plural", "in_context", "first_few")


def _replacements(node, parent, field, index):
    if field in ("test", "ifs"):
        yield from (ast.Constant(True), ast.Constant(False))
    match node:
        case ast.Compare(left, ops, comparators):
            for n, op in enumerate(ops):
                for other in _OPERATORS[type(op)]:
                    yield ast.Compare(left, [*ops[:n], other(), *ops[n + 1 :]], comparators)
        case ast.BoolOp(op, values):
            yield ast.BoolOp(_OPERATORS[type(op)][0](), values)
            for rest in _each_without_one(values):
                yield ast.BoolOp(op, rest) if len(rest) > 1 else rest[0]
        case ast.BinOp(left, op, right):
            yield from (ast.BinOp(left, other(), right) for other in _OPERATORS.get(type(op), ()))
        case ast.UnaryOp(ast.Not() | ast.USub(), operand) | ast.Call(ast.Name("abs"), [operand]):
            yield operand
        case ast.Constant(bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(int(value) | float(value)):
            yield ast.Constant(2 * value or 1)
        case ast.Name(name) if name in _OPPOSITES and field == "func":
            yield ast.Name(_OPPOSITES[name], ast.Load())
        case ast.Tuple(members) if field == "comparators":
            yield from (ast.Tuple(rest, ast.Load()) for rest in _each_without_one(members))
        case ast.Dict(keys, values) if len(keys) > 1:
            yield from map(ast.Dict, _each_without_one(keys), _each_without_one(values))
        case ast.Expr(ast.Call() | ast.Yield()) | ast.AugAssign() | ast.Assign([ast.Subscript()]):
            yield ast.Pass()


def _each_without_one(items):
    return [[*items[:n], *items[n + 1 :]] for n in range(len(items))]


def _short(node):
    return " ".join(ast.unparse(node).split())


@contextmanager
def _replaced(place, replacement):
    parent, field, index = place
    holder, key = (vars(parent), field) if index is None else (getattr(parent, field), index)
    original, holder[key] = holder[key], replacement
    yield
    holder[key] = original


def install(mutant):
    """Change the loaded module for good. Its functions and classes keep their identity."""
    module = importlib.import_module(".".join(mutant.path.relative_to(ROOT).with_suffix("").parts))
    with _replaced(mutant.place, mutant.replacement):
        source = f"from __future__ import annotations\n{ast.unparse(ast.Module(mutant.definitions, []))}"
    before, after = dict(vars(module)), dict(vars(module))
    exec(compile(source, "<mutant>", "exec"), after)
    for name in [name for name in before if after[name] is not before[name]]:
        if isinstance(before[name], FunctionType | type):
            _copy_code(after[name], before[name])
            continue
        for other in list(sys.modules.values()):
            if other.__name__.startswith("edge.") and vars(other).get(name) is before[name]:
                setattr(other, name, after[name])


def _copy_code(source, target):
    match target:
        case FunctionType():
            target.__code__, target.__defaults__ = source.__code__, source.__defaults__
        case property():
            _copy_code(source.fget, target.fget)
        case classmethod():
            _copy_code(source.__func__, target.__func__)
        case type():
            for name in vars(target).keys() & vars(source).keys():
                _copy_code(vars(source)[name], vars(target)[name])
