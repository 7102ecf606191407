"""From a job to its ending, in this process."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

from plsp.models import auto, linked
from plsp.models.linked.plant import ScaledPlant
from plsp.schedule import plan_of, tidied
from plsp.solving.job import Ending, Job, Standing
from plsp.solving.result import Outcome, SolverLimits
from plsp.solving.search import greedy

# The greedy search gets this share of the time, and at most so many seconds, but always one try.
_FOR_GREEDY, _LONGEST_GREEDY = 0.1, 3.0


def with_first_plan(job: Job, limits: SolverLimits, standing: Standing) -> Job:
    """Offer the greedy search's plans, if the job's rule admits them. The best is the start, unless there is one."""
    if job.model not in (auto.NAME, linked.FORMULATION.name) or job.wishes.freeze:
        return job
    plant = ScaledPlant(job.instance, job.wishes)
    until = perf_counter() + min(_FOR_GREEDY * limits.seconds_left, _LONGEST_GREEDY)
    best = None
    for found in greedy.schedules(plant):
        if found is not None:
            schedule = {line.machine.name: tidied(line.machine, found[line.machine.name]) for line in plant.lines}
            plan = plan_of(job.instance, schedule)
            standing.offer(plan)
            if standing.plan is plan:
                best = schedule
        # With no plan yet, it may go on for a while longer.
        if perf_counter() > until + (0.0 if standing.plan else 0.3) or limits.interrupted:
            break
    return job if job.start is not None else replace(job, start=best)


def work(job: Job, limits: SolverLimits, standing: Standing, on_exported: Callable[[], None] = lambda: None) -> Ending:
    """Solve, and if there is no plan, find out why. Pyomo and HiGHS are imported only if they get any time."""
    from plsp.solving.searches import Searches, are_of_use

    searches = None
    if are_of_use(job):
        searches = Searches(job, limits, standing)
        searches.run()
        if ended := searches.outcome():
            return Ending(ended)

    from plsp.solving import diagnosis, with_linked_model, with_textbook_model

    try:
        if job.formulation == linked.FORMULATION.name:
            outcome = with_linked_model.solve(job, limits, standing, searches, on_exported)
        else:
            outcome = with_textbook_model.solve(job, limits, standing, searches, on_exported)
    except linked.TooLarge:
        if standing.plan is None or job.export is not None:
            raise
        return Ending(Outcome("feasible", detail="The instance is too large for the model, so only a search was run"))
    if outcome.status == "infeasible" and standing.plan is None and job.explain:
        return Ending(outcome, diagnosis.diagnose(job, limits))
    return Ending(outcome)
