"""A linear programme, solved by OR-Tools' GLOP.

Each solve stands alone, so threads share nothing. The protocol-buffer interface is used because it takes a
whole row in one call and, unlike the modelling layers, loads neither pandas nor SciPy.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from math import inf

from ortools.linear_solver import linear_solver_pb2 as proto
from ortools.linear_solver import pywraplp

_SETTINGS = (
    "use_dual_simplex:true use_preprocessing:false",
    # GLOP calls a few degenerate programmes imprecise, and cycles on others. They get more tries.
    "use_dual_simplex:true change_status_to_imprecise:false",
    "use_scaling:false change_status_to_imprecise:false",
)
_UNDECIDED = (proto.MPSOLVER_ABNORMAL, proto.MPSOLVER_NOT_SOLVED, proto.MPSOLVER_FEASIBLE)
_DUST = 1e-11
"""A factor this small is the rounding error of a difference, such as a grade less an equal target.

GLOP's scaling would blow it up.
"""
_MOST_ROWS_WITHOUT_PRESOLVE = 5000


class Programme:
    """Minimises. Variables and rows are numbered from 0 as they are added."""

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
        """No variable may be among `terms` twice."""
        factors = [0.0 if -_DUST < factor < _DUST else factor for factor in factors]
        self._rows.add(var_index=terms, coefficient=factors, lower_bound=low, upper_bound=high)
        self.rows += 1
        return self.rows - 1

    def bound(self, variable: int, low: float, high: float) -> None:
        entry = self._variables[variable]
        entry.lower_bound, entry.upper_bound = low, high

    def charge(self, variable: int, cost: float) -> None:
        self._variables[variable].objective_coefficient += cost

    def solve(self, seconds: float = 60.0) -> list[float] | None:
        """The optimal values; None if there are none, or none were found in time."""
        deadline = time.monotonic() + seconds
        most_pivots = 200 + 10 * (self.rows + self.variables)
        for setting in _SETTINGS[self.rows > _MOST_ROWS_WITHOUT_PRESOLVE :]:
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
        """By row, how much the last optimum rises with the row's bound."""
        return list(self._response.dual_value)
