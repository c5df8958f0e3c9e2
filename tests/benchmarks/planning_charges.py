"""The part of the planning benchmark on charges and calendars."""

from edge.planning.generate_charges import generate_charges
from tests.benchmarks.planning_runs import table
from tests.benchmarks.planning_speed import SEED, require_in_limits
from tests.planning.odd_charges import RULES
from tests.planning.single_charges import agree, compared, single_charge

SIZES = (30, 90, 210)
MOST_TARDINESS_MIN = 2
MOST_DEVIATION = 5


def generated_charges(bench, seeds):
    return [bench.save(f"charges-{n}-{seed}", generate_charges(n, seed)) for n in SIZES for seed in seeds]


def charges_table(bench, paths):
    rows = []
    for path in paths:
        aspt, search = both = bench.plan(path, "aspt"), bench.plan(path, "search")
        late = [found["tardiness_min"] / (found["made"] or 1) for found in both]
        bench.require(not search["unplanned"], f"{path.stem}: search leaves orders unplanned")
        bench.require(late[1] <= MOST_TARDINESS_MIN, f"{path.stem}: mean tardiness is {late[1]:.1f} min")
        bench.require(
            search["deviation"] <= MOST_DEVIATION, f"{path.stem}: deviation is over {MOST_DEVIATION}"
        )
        figures = (f"{value:.2f}" for value in (*late, aspt["deviation"], search["deviation"]))
        rows.append([path.stem, aspt["made"], search["made"], *figures, f"{search['gap']:.2%}"])
    heads = ["Made, aspt", "search", "Mean tardiness, aspt", "search", "Deviation, aspt", "search", "Gap"]
    table(["Scenario", *heads], rows)


def single_charges_table(bench):
    """Every combination of the rules, once."""
    results = [compared(single_charge(seed)) for seed in range(2 ** len(RULES))]
    differing = sum(not all(agree(*pair) for pair in pairs) for pairs in results)
    bench.require(not differing, f"{differing} single charges differ from the independent programme")
    feasible = sum(pairs[-1][1] is not None for pairs in results)
    table(
        ["Single charges", "Feasible", "Cost or feasibility differs"], [[len(results), feasible, differing]]
    )


def large_book_table(bench, seconds):
    search = bench.plan(bench.save("large", generate_charges(2000, SEED)), "search")
    require_in_limits(bench, "2,000 charges", search, seconds)
    formats = {"seconds": ".1f", "megabytes": ".0f", "made": "d", "tardiness_min": ".0f", "deviation": ".2f"}
    row = ["2,000 charges", *(format(search[name], form) for name, form in formats.items())]
    table(["search on", "Whole command, s", "Peak memory, MB", "Made", "Total tardiness", "Deviation"], [row])
