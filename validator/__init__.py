"""Judges a plan from what the machine did with it. Only the names listed here are public."""

from dataclasses import replace

from plsp import collector, limits
from plsp.instance import Instance
from plsp.plan import Plan
from plsp.tolerance import Tolerance
from validator.findings import Cost, Finding, Report
from validator.forgiving import with_tolerance_advice
from validator.judgement import best_report

__all__ = ["Cost", "Finding", "Report", "validate"]


def validate(
    instance: Instance, plan: Plan, *, claimed_cost: float | None = None, tolerance: float | None = None
) -> Report:
    """Replay a plan and judge it. `claimed_cost` replaces the plan's own claim; `tolerance` is relative."""
    limits.of_type(instance, Instance, "the instance")
    limits.of_type(plan, Plan, "the plan")
    if claimed_cost is not None:
        plan = replace(plan, claimed_cost=claimed_cost)

    def judge(relative: float | None) -> Report:
        return best_report(instance, plan, Tolerance.of(instance, relative).for_plan(instance, plan))

    with collector.paused():
        return with_tolerance_advice(judge(tolerance), judge)
