from edge.planning.aspt.algorithm import earliest_finish


def dispatched(minutes):
    """Each job's machine, counted from 1, and its finish."""
    jobs, free, placed = list(minutes), [0, 0, 0], {}
    while jobs:
        job, machine = earliest_finish(jobs, range(3), lambda j, m: free[m] + minutes[j][m])
        free[machine] += minutes[job][machine]
        placed[job] = machine + 1, free[machine]
        jobs.remove(job)
    return placed


def test_table_2_1_on_identical_machines_ends_at_11():
    placed = dispatched({"A": [2] * 3, "B": [8] * 3, "C": [5] * 3, "D": [9] * 3})
    assert list(placed.items()) == [("A", (1, 2)), ("C", (2, 5)), ("B", (3, 8)), ("D", (1, 11))]


def test_table_2_2_on_unrelated_machines_ends_at_10():
    placed = dispatched({"A": [2, 4, 3], "B": [8, 6, 10], "C": [5, 4, 7], "D": [9, 12, 8]})
    assert list(placed.items()) == [("A", (1, 2)), ("C", (2, 4)), ("D", (3, 8)), ("B", (1, 10))]


def test_a_job_that_cannot_win_is_not_looked_at():
    asked = []

    def finish(job, _):
        asked.append(job)
        return job + 2

    assert earliest_finish([9, 2, 1], ["line"], finish, finish_bound=lambda job: job) == (1, "line")
    assert asked == [1, 2]
