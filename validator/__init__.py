"""Judges a plan from what the machine did with it. Only the names listed here are public."""

from plsp import collector, limits
from plsp.instance import Instance
from plsp.plan import Plan
from plsp.tolerance import Tolerance
from validator.findings import Cost, Finding, Report
from validator.judgement import best_report

__all__ = ["Cost", "Finding", "Report", "validate"]


def validate(
    instance: Instance, plan: Plan, *, claimed_cost: float | None = None, tolerance: float | None = None
) -> Report:
    """Replay a plan and judge it. `claimed_cost` replaces the plan's own claim; `tolerance` is relative."""
    scaled = Tolerance.of(instance, tolerance)
    limits.of_type(plan, Plan, "the plan")
    with collector.paused():
        return best_report(instance, plan if claimed_cost is None else Plan(plan.rows, claimed_cost), scaled)
