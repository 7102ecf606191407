"""A plan that the user has, as a solve needs it: its quantities, its order of work, and whether it is valid."""

from dataclasses import replace
from typing import NamedTuple

from plsp import limits
from plsp.caller import option
from plsp.errors import InputError
from plsp.instance import Instance
from plsp.models.linked.plant import Cell, ScaledPlant, Wishes
from plsp.plan import Plan
from plsp.plan_rules import is_lot
from plsp.schedule import Schedule, Stop, tidied
from plsp.solving.job import Job, quantities_of
from plsp.solving.result import Solution, SolverLimits
from plsp.solving.search.greedy import keeps_limits
from plsp.solving.solutions import solution_of
from validator import Report, validate
from validator.evidence import MachineEvidence, period_of, product_of
from validator.findings import evidence_of

# A number that is printed with six digits may be off by this share.
_ROUNDING = 5e-6


class Given(NamedTuple):
    """`report` is its replay, which passes over any claim on its cost."""

    plan: Plan
    report: Report
    quantities: dict[Cell, float]
    schedule: Schedule


def given_plan(instance: Instance, plan: Plan) -> Given:
    """Replay a plan, and note what the machines did with it."""
    report = validate(instance, replace(plan, claimed_cost=None))
    evidence = evidence_of(report)
    lots = Plan(tuple(row for row in plan.rows if is_lot(row, evidence.tolerance)))
    schedule = {own.machine.name: tidied(own.machine, _stops(own)) for own in evidence.machines}
    return Given(plan, report, quantities_of(instance, lots), schedule)


def checked_freeze(freeze: int, instance: Instance, has_plan: bool) -> int:
    """The number of frozen periods."""
    freeze = limits.whole(freeze, option("freeze"), 0, len(instance.periods))
    if freeze and not has_plan:
        raise InputError(f"{option('freeze')} keeps the quantities of a plan. Name that with {option('start')}.")
    return freeze


def solution_from(job: Job, given: Given, freeze: int, solver_limits: SolverLimits) -> Solution:
    """Do a job from a given plan, whose first periods may be frozen. If that plan is valid, the result is no worse."""
    solution = _solution_from(job, given, freeze, solver_limits)
    error = next((each for each in given.report.findings if each.severity == "error"), None)
    if error is None:
        return solution
    if solution.infeasible_period is not None and (error.period or 0) <= solution.infeasible_period <= freeze:
        return replace(solution, message=f"{solution.message} The replay says: {error.message}")
    if solution.plan is not None and not job.nearest:
        return replace(solution, message=f"{solution.message} The plan to start from is invalid: {error.message}")
    return solution


def _solution_from(job: Job, given: Given, freeze: int, solver_limits: SolverLimits) -> Solution:
    wishes = replace(job.wishes, given=given.quantities, freeze=freeze)
    job = replace(job, wishes=wishes, start=given.schedule)
    known = None
    if given.report.valid and _keeps_floors(job.instance, wishes, given):
        known = replace(given.plan, claimed_cost=given.report.cost.total, notes=())
    if freeze:
        # Frozen quantities that were rounded may miss by a hair, which a replay forgives and a solver does not.
        exact = solution_of(job, solver_limits, known)
        if exact.status != "infeasible" and (exact.plan is not known or exact.status == "optimal"):
            return exact
        rounded = replace(job, wishes=replace(wishes, rounding=_ROUNDING), explain=False, export=None)
        solution = solution_of(rounded, solver_limits, known)
        return exact if solution.plan is None else solution
    return solution_of(job, solver_limits, known)


def _keeps_floors(instance: Instance, wishes: Wishes, given: Given) -> bool:
    return not wishes.least_stock or keeps_limits(ScaledPlant(instance, wishes), given.schedule)


def _stops(evidence: MachineEvidence) -> list[Stop]:
    """Its lots, and the setups that it only passes through."""
    return [
        Stop(period_of(event), product_of(event), event.quantity)
        for event in evidence.planned
        if event.kind == "run" or (event.kind == "setup" and event.finished)
    ]
