"""Runs exported IEC 61131-3 sources from blark's syntax tree. It knows only what they use."""

import math
import operator
import re
from functools import cache

import blark
from blark import transform as tree

_OPERATORS = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "MOD": lambda a, b: int(math.fmod(a, b)), "AND": operator.and_, "OR": operator.or_,
    "=": operator.eq, "<>": operator.ne, "<": operator.lt, ">": operator.gt,
    "<=": operator.le, ">=": operator.ge,
}  # fmt: skip
_CONVERSIONS = {"INT_TO_DINT": int, "DINT_TO_REAL": float}
_ZEROS = {
    "STRING[80]": "",
    "BOOL": False,
    "INT": 0,
    "DINT": 0,
    "UDINT": 0,
    "REAL": 0.0,
    "STRING[32]": "",
    "TON": 0.0,
}


_LONG_LIST = re.compile(r"(\w+) : ARRAY\S+ OF REAL := \[((?:\d+\.\d+,\s+){3,}\d+\.\d+)\]")
"""blark takes minutes over a long list of start values, so those are read without it."""


@cache
def parsed(text):
    result = blark.parse_source_code(text)
    assert result.exception is None
    return result.transform().items


def _items(source):
    """Statements take seconds to parse and are the same for every site, so they are parsed apart, once."""
    source = _LONG_LIST.sub(lambda found: found[0].partition(" := ")[0], re.sub(r"\s*//.*", "", source))
    pattern = r"(?s)((FUNCTION_BLOCK|PROGRAM) (\w+).*END_VAR)(.*?)(END_\2)"
    found = re.search(pattern, source)
    if not found:
        return parsed(source), {}
    (pou,) = parsed(f"PROGRAM Statements\n{found[4].strip()}\nEND_PROGRAM")
    return parsed(re.sub(pattern, r"\1\n\5", source)), {found[3]: pou.body}


def _flattened(start):
    if isinstance(start, tree.ArrayInitialization):
        return [value for each in start.elements for value in _flattened(each.element)]
    return [start]


class Cpu:
    """Runs the sources' program. An unknown name, an index out of bounds, a change of type and a DInt
    overflow all raise. `values` has each variable by its full name."""

    def __init__(self, *sources):
        self._structs, self._pous, self._globals, self._bodies = {}, {}, [], {}
        self._lists = {name: text.split(",") for s in sources for name, text in _LONG_LIST.findall(s)}
        for items, bodies in map(_items, sources):
            self._bodies |= bodies
            for item in items:
                if isinstance(item, tree.DataTypeDeclaration):
                    self._structs[str(item.declaration.name)] = item.declaration.declarations
                elif isinstance(item, tree.GlobalVariableDeclarations):
                    self._globals.append(item)
                else:
                    self._pous[str(item.name)] = item
        (self._program,) = (name for name, pou in self._pous.items() if isinstance(pou, tree.Program))
        self.values, self._instances, self._external = {}, {}, {}
        self._scope, self._cycle_s = "", 0
        self.power_up()

    def power_up(self):
        """All that is not retained takes its start value."""
        for section in self._globals:
            for item in section.items:
                self._declare(str(item.spec.variables[0]), item.init, bool(section.attrs))
        self._instantiate("", self._program)

    def cycle(self, seconds=0):
        self._cycle_s = seconds
        self._run(self._bodies[self._program])

    def _instantiate(self, scope, pou):
        self._instances[scope] = pou
        for section in self._pous[pou].declarations:
            if isinstance(section, tree.ExternalVariableDeclarations):
                self._external[scope] = {str(item.name) for item in section.items}
                continue
            retained = getattr(section, "attrs", None) == tree.VariableAttributes.retain
            for item in section.items:
                self._declare(scope + str(item.variables[0]), item.init, retained)

    def _declare(self, name, init, retained):
        names, spec = [name], getattr(init, "spec", init)
        if isinstance(spec, tree.ArraySpecification):
            names, spec = [f"{name}[{n + 1}]" for n in range(self._value(spec.subranges[0].stop))], spec.type
        starts = _flattened(init.value) if init.value else [None] * len(names)
        if listed := self._lists.get(name.rpartition(".")[2]):
            starts = [tree.Real(text) for text in listed]
        for element, start in zip(names, starts, strict=True):
            if str(spec) in self._structs:
                for member in self._structs[str(spec)]:
                    self._declare(f"{element}.{member.variables[0]}", member.init, retained)
            elif str(spec) in self._pous:
                self._instantiate(f"{element}.", str(spec))
            elif not (retained and element in self.values):
                self.values[element] = self._value(start) if start else _ZEROS[str(spec)]
                assert type(self.values[element]) is type(_ZEROS[str(spec)]), element

    def _run(self, body):
        for statement in body.statements:
            match statement:
                case tree.AssignmentStatement(variables=[variable]):
                    self._assign(self._name(variable), self._value(statement.expression))
                case tree.ForStatement():
                    for index in range(self._value(statement.from_), self._value(statement.to) + 1):
                        self._assign(self._name(statement.control), index)
                        self._run(statement.statements)
                case tree.IfStatement():
                    branches = (b for b in (statement, *statement.else_ifs) if self._value(b.if_expression))
                    if taken := next(branches, statement.else_clause):
                        self._run(taken.statements)
                case tree.FunctionCallStatement() if f"{statement.name}." in self._instances:
                    self._call(f"{statement.name}.", statement.parameters)
                case tree.FunctionCallStatement(parameters=[running, preset]):
                    timer = self._name(statement.name)
                    self.values[timer] = (
                        self.values[timer] + self._cycle_s if self._value(running.value) else 0
                    )
                    self.values[f"{timer}.Q"] = self.values[timer] >= int(preset.value.seconds)
                case _:
                    raise NotImplementedError(statement)

    def _call(self, scope, parameters):
        outputs = [p for p in parameters if isinstance(p, tree.OutputParameterAssignment)]
        for given in parameters[: -len(outputs)]:
            if isinstance(given.value, tree.MultiElementVariable):
                self._copy(self._name(given.value), f"{scope}{given.name}")
            else:
                self._assign(f"{scope}{given.name}", self._value(given.value))
        self._scope = scope
        self._run(self._bodies[self._instances[scope]])
        self._scope = ""
        for output in outputs:
            self._copy(f"{scope}{output.name}", self._name(output.value))

    def _copy(self, source, target):
        if source in self.values:
            return self._assign(target, self.values[source])
        index = 1
        while f"{source}[{index}]" in self.values:
            self._assign(f"{target}[{index}]", self.values[f"{source}[{index}]"])
            index += 1
        assert index > 1 and f"{target}[{index}]" not in self.values, f"{source} does not fit {target}"
        return None

    def _assign(self, name, value):
        assert type(value) is type(self.values[name]), name
        self.values[name] = value

    def _name(self, variable):
        name = str(variable.name)
        return (name if name in self._external[self._scope] else self._scope + name) + "".join(
            f".{part.field}"
            if isinstance(part, tree.FieldSelector)
            else f"[{self._value(part.subscripts[0])}]"
            for part in getattr(variable, "elements", ())
        )

    def _value(self, node):
        match node:
            case tree.SimpleVariable() | tree.MultiElementVariable():
                return self.values[self._name(node)]
            case tree.BinaryOperation():
                value = _OPERATORS[str(node.op)](self._value(node.left), self._value(node.right))
                assert not isinstance(value, int) or abs(value) < 2**31, f"{node} overflows"
                return value
            case tree.UnaryOperation(op="NOT"):
                return not self._value(node.expr)
            case tree.ParenthesizedExpression():
                return self._value(node.expr)
            case tree.FunctionCall(parameters=[argument]):
                return _CONVERSIONS[str(node.name)](self._value(argument.value))
            case tree.Boolean():
                return node.value == "TRUE"
            case tree.Integer():
                return int(node.value)
            case tree.Real():
                return float(node.value)
        raise NotImplementedError(node)
