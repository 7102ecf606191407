"""From a job to the solution that the user gets."""

from contextlib import nullcontext
from time import perf_counter

from plsp import models
from plsp.caller import option
from plsp.plan import Plan
from plsp.solving import engine, supervisor
from plsp.solving.ctrl_c import stop_on_ctrl_c
from plsp.solving.job import Ending, Job, Standing
from plsp.solving.result import Outcome, Solution, SolverLimits, Status, relative_gap

# The usual meaning of "optimal" among solvers. A plan that stops at a wider --gap is only feasible.
_OPTIMAL_GAP = 1e-4


def solution_of(job: Job, limits: SolverLimits, known: Plan | None = None) -> Solution:
    """Do a job. A `known` plan is one that meets it, with its cost as the claim: the result is never worse."""
    began = perf_counter()
    standing = Standing(job, limits.progress)
    if known is not None:
        standing.offer(known)
    # Another solver would not hand over its best plan, so there Ctrl-C simply aborts.
    with stop_on_ctrl_c(limits) if job.solver == "highs" else nullcontext():
        job = engine.with_first_plan(job, limits, standing)
        if supervisor.is_needed(job, limits):
            ending = supervisor.work(job, limits, standing)
        else:
            ending = engine.work(job, limits, standing)
    return _solution(job, ending, standing, limits, perf_counter() - began)


def _solution(job: Job, ending: Ending, standing: Standing, limits: SolverLimits, seconds: float) -> Solution:
    outcome, diagnosis = ending
    model, rule, plan = job.formulation, models.RULE_OF[job.model], standing.plan
    if outcome.status == "infeasible" and plan is None:
        if diagnosis is None:
            return Solution("infeasible", None, None, None, seconds, model, "There is no plan.", rule=rule)
        period, only_rule, message, shortfall = diagnosis
        return Solution("infeasible", None, None, None, seconds, model, message, period, only_rule, rule, shortfall)
    value = None if plan is None else standing.merit[0]
    status, bound = _status_and_bound(outcome, value, standing.bound, limits.gap)
    cost = None if plan is None else plan.claimed_cost
    if job.nearest:
        bound = cost if status == "optimal" else None  # The search's bound is on the distance.
    return Solution(status, plan, cost, bound, seconds, model, _message(job, status, outcome, limits), rule=rule)


def _status_and_bound(
    outcome: Outcome, value: float | None, bound_so_far: float | None, gap: float
) -> tuple[Status, float | None]:
    """What we tell the user. A solver says "optimal" wherever it stops within the gap that was asked for."""
    if value is None and outcome.status == "error":
        return "error", None
    if outcome.status == "optimal" and not gap:
        return "optimal", value
    # No cost is below 0, and no bound above a cost that was reached.
    bound = max(outcome.bound or 0.0, bound_so_far or 0.0, 0.0)
    if value is None:
        return "no-plan-yet", bound
    bound = min(bound, value)
    if outcome.status == "optimal" and (relative_gap(value, bound) or 0.0) <= _OPTIMAL_GAP:
        return "optimal", bound
    return "feasible", bound


def _message(job: Job, status: Status, outcome: Outcome, limits: SolverLimits) -> str:
    stop = "Ctrl-C" if limits.interrupted else "The time limit"
    if status == "optimal":
        return _what_is_proved(job)
    if status == "feasible":
        if outcome.status == "error":
            reason = f"The solver failed ({outcome.detail})"
        elif outcome.status == "infeasible":
            reason = "The plan holds only within the replay's tolerance, so the model could not go on from it"
        elif outcome.detail:
            reason = outcome.detail
        else:
            reason = f"{'The gap asked for' if outcome.status == 'optimal' else stop} ended the search"
        return f"{reason}; a {'nearer or cheaper' if job.nearest else 'cheaper'} plan may exist."
    if status == "no-plan-yet":
        remedy = "Allow more time."
        if job.model not in (models.DEFAULT, "flow", "linked"):
            remedy = f"Allow more time, or use {option('model', 'flow')}."
        return f"{stop} came before any plan was found, though one may exist. {remedy}"
    return (
        f"The solver failed ({outcome.detail}). That says nothing about the instance: try another {option('solver')}."
    )


def _what_is_proved(job: Job) -> str:
    rule = models.RULE_OF[job.model]
    if job.nearest:
        claim = "No valid plan is nearer, and none as near is cheaper"
    elif rule == "free":
        claim = f"No plan that the machine{'s' if len(job.instance.machines or ()) > 1 else ''} can run is cheaper"
    else:
        claim = f"No plan is cheaper under the rule {rule}"
    conditions = []
    if job.wishes.least_stock:
        conditions.append("at this service level")
    if job.wishes.freeze:
        conditions.append(f"with the quantities up to period {job.wishes.freeze} as they are")
    return ", ".join([claim, *conditions]) + "."
