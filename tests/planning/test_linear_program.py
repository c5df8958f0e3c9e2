import pytest
from pytest import approx

from edge.planning import linear_program


@pytest.mark.parametrize(
    "threshold",
    [linear_program._ZERO_COEFFICIENT, 0.0],
    ids=["rounding error removed", "rounding error left in"],
)
def test_a_programme_on_which_the_dual_simplex_cycles_is_solved(monkeypatch, threshold):
    """A blend of three silos, of which the third meets the first target but for a rounding error."""
    monkeypatch.setattr(linear_program, "_ZERO_COEFFICIENT", threshold)
    lp = linear_program.LinearProgram()
    shares = [lp.variable(0.0, 1.0) for _ in range(3)]
    iron = [58.76, 65.33, 62.000000000000014]
    lp.row(shares, [1.0] * 3, 1.0, 1.0)
    lp.row(shares, [grade - 60 for grade in iron], low=0.0)
    lp.row(shares, [grade - 64 for grade in iron], high=0.0)
    for weight, grades, target in [(10.0, iron, 62), (1.0, [3.14, 2.7, 3.0397397484276736], 3)]:
        misses = [lp.variable(cost=weight), lp.variable(cost=weight)]
        lp.row([*shares, *misses], [*(grade - target for grade in grades), 1.0, -1.0], 0.0, 0.0)
    assert lp.solve(seconds=20)[:3] == approx([0.172558, 0.167895, 0.659547], abs=1e-6)
