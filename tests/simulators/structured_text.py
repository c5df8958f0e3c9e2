"""Runs a function block from blark's syntax tree. It knows only what tagmaps/handshake.scl uses."""

import math
import operator

from blark import transform as tree

_OPERATORS = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "MOD": lambda a, b: int(math.fmod(a, b)), "AND": operator.and_, "OR": operator.or_,
    "=": operator.eq, "<>": operator.ne, "<": operator.lt, ">": operator.gt,
    "<=": operator.le, ">=": operator.ge,
}  # fmt: skip
_CONVERSIONS = {"INT_TO_DINT": int, "DINT_TO_REAL": float}
_ZEROS = {"BOOL": False, "INT": 0, "DINT": 0, "REAL": 0.0, "STRING[32]": "", "TON": 0.0}


class Instance:
    """An unknown name, an index out of bounds, a change of type and a DInt overflow all raise."""

    def __init__(self, block, data_blocks, **constants):
        self._block, self._constants = block, constants
        self.values = dict(data_blocks)
        self._cycle_s = 0
        self.power_up()

    def power_up(self):
        """Everything but retained variables and the data blocks takes its start value."""
        for section in self._block.declarations:
            retained = getattr(section, "attrs", None) == tree.VariableAttributes.retain
            for item in section.items:
                name, spec, start = (
                    str(item.variables[0]),
                    getattr(item.init, "spec", item.init),
                    item.init.value,
                )
                names = [name]
                if isinstance(spec, tree.ArraySpecification):
                    names = [f"{name}[{n + 1}]" for n in range(self._value(spec.subranges[0].stop))]
                    spec = spec.type
                value = self._constants.get(name, self._value(start) if start else _ZEROS[str(spec)])
                self.values |= {name: value for name in names if not (retained and name in self.values)}

    def cycle(self, seconds=0):
        self._cycle_s = seconds
        self._run(self._block.body)

    def _run(self, body):
        for statement in body.statements:
            match statement:
                case tree.AssignmentStatement(variables=[variable]):
                    name, value = self._name(variable), self._value(statement.expression)
                    assert type(value) is type(self.values[name]), name
                    self.values[name] = value
                case tree.ForStatement():
                    for index in range(self._value(statement.from_), self._value(statement.to) + 1):
                        self.values[str(statement.control)] = index
                        self._run(statement.statements)
                case tree.IfStatement():
                    branches = (b for b in (statement, *statement.else_ifs) if self._value(b.if_expression))
                    if taken := next(branches, statement.else_clause):
                        self._run(taken.statements)
                case tree.FunctionCallStatement(parameters=[running, preset]):
                    timer = str(statement.name)
                    self.values[timer] = (
                        self.values[timer] + self._cycle_s if self._value(running.value) else 0
                    )
                    self.values[f"{timer}.Q"] = self.values[timer] >= int(preset.value.seconds)
                case _:
                    raise NotImplementedError(statement)

    def _name(self, variable):
        return str(variable.name) + "".join(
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
