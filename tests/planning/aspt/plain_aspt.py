"""DSS_ASPT as its pseudo-code reads: priorities, and a new LP for each candidate at each step.

It is the yardstick for the product's version, in result and in speed. It knows the study's plant only: one
line, and no releases, assays or top-ups.
"""

from collections import Counter
from math import ceil

from edge.planning.blend.model import BlendModel
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import ProblemData


def plain_aspt(scenario):
    problem = ProblemData(scenario)
    schedule, priority, now = PartialSchedule(problem), {}, 0.0
    shift_of = {job: max(0, ceil(job.due_min / scenario.shift_min) - 1) for job in problem.jobs}

    def solve(job):
        if not (sources := schedule.sources(job.material, now)):
            return None
        model = BlendModel(problem, job, sources)
        model.add_goals()
        return model.solve()

    def feed(shift):
        wanted = Counter()
        for job in problem.jobs:
            if job in priority or shift < shift_of[job] <= shift + 3:
                wanted[job.material] += job.tonnes
        empty = [s for s in range(len(problem.silos)) if schedule.is_empty(s)]
        if schedule.tripper_free <= now and empty and wanted:
            material = wanted.most_common(1)[0][0]
            schedule.fill(empty[0], material, schedule.room_t(empty[0], material), now)

    def candidates(jobs):
        recipes = {job: recipe for job in jobs if (recipe := solve(job))}
        priority.update({job: priority.get(job, 0) + 1 for job in jobs if job not in recipes})
        return recipes

    def make(jobs, shift):
        nonlocal now
        while jobs:
            feed(shift)
            if jobs := candidates(jobs):
                job = min(jobs, key=lambda j: (-priority.get(j, 0), problem.minutes(j, jobs[j]), j.index))
                now = schedule.blend(job, jobs.pop(job), now).end
                priority.pop(job, None)

    last = max(shift_of.values(), default=0)
    for shift in range(last + 1):
        make(candidates(list(priority)), shift)
        make([job for job in problem.jobs if shift_of[job] == shift], shift)
    while priority:
        made = schedule.made
        make(candidates(list(priority)), last)
        if schedule.made == made:
            feed(last)
            if schedule.tripper_free <= now:
                break
            now = schedule.tripper_free
    return schedule
