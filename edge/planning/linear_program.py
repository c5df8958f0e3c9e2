"""A linear programme (LP), solved by OR-Tools' GLOP.

Solves share no state. The protocol-buffer interface is used because it takes a whole row in one call and,
unlike the modelling layers, loads neither pandas nor SciPy.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from math import inf

from ortools.linear_solver import linear_solver_pb2 as proto
from ortools.linear_solver import pywraplp

_SETTINGS = (
    "use_dual_simplex:true use_preprocessing:false",
    # GLOP reports some degenerate LPs as imprecise, and cycles on others. These settings are tried next.
    "use_dual_simplex:true change_status_to_imprecise:false",
    "use_scaling:false change_status_to_imprecise:false",
)
_UNDECIDED = (proto.MPSOLVER_ABNORMAL, proto.MPSOLVER_NOT_SOLVED, proto.MPSOLVER_FEASIBLE)
_ZERO_COEFFICIENT = 1e-11
"""A smaller coefficient is a rounding error, such as a grade minus an equal target, and is set to zero.

GLOP's scaling would otherwise magnify it.
"""
_MAX_ROWS_WITHOUT_PRESOLVE = 5000


class LinearProgram:
    """A minimisation problem. Variables and rows are numbered from 0 as they are added."""

    def __init__(self) -> None:
        self._request = proto.MPModelRequest(solver_type=proto.MPModelRequest.GLOP_LINEAR_PROGRAMMING)
        self._variables = self._request.model.variable
        self._rows = self._request.model.constraint
        self._response = proto.MPSolutionResponse()
        self.variables = 0
        self.rows = 0

    def variable(self, low: float = 0.0, high: float = inf, cost: float = 0.0) -> int:
        self._variables.add(lower_bound=low, upper_bound=high, objective_coefficient=cost)
        self.variables += 1
        return self.variables - 1

    def row(
        self, terms: Sequence[int], factors: Sequence[float], low: float = -inf, high: float = inf
    ) -> int:
        """Add a constraint and return its number. A variable may appear in `terms` only once."""
        factors = [0.0 if -_ZERO_COEFFICIENT < factor < _ZERO_COEFFICIENT else factor for factor in factors]
        self._rows.add(var_index=terms, coefficient=factors, lower_bound=low, upper_bound=high)
        self.rows += 1
        return self.rows - 1

    def bound(self, variable: int, low: float, high: float) -> None:
        entry = self._variables[variable]
        entry.lower_bound, entry.upper_bound = low, high

    def add_cost(self, variable: int, cost: float) -> None:
        self._variables[variable].objective_coefficient += cost

    def solve(self, seconds: float = 60.0) -> list[float] | None:
        """The optimal values. None if the LP has no optimum, or none was found in time."""
        deadline = time.monotonic() + seconds
        most_pivots = 200 + 10 * (self.rows + self.variables)
        for setting in _SETTINGS[self.rows > _MAX_ROWS_WITHOUT_PRESOLVE :]:
            self._request.solver_time_limit_seconds = max(deadline - time.monotonic(), 1e-3)
            self._request.solver_specific_parameters = f"{setting} max_number_of_iterations:{most_pivots}"
            self._response = proto.MPSolutionResponse()
            pywraplp.Solver.SolveWithProto(self._request, self._response)
            if self._response.status not in _UNDECIDED or time.monotonic() >= deadline:
                break
        if self._response.status != proto.MPSOLVER_OPTIMAL:
            return None
        return list(self._response.variable_value)

    @property
    def value(self) -> float:
        return float(self._response.objective_value)

    def duals(self) -> list[float]:
        """The dual value of each row: how much the optimum rises per unit of the row's bound."""
        return list(self._response.dual_value)
