"""Judges a plan from what the machine did with it. Only the names listed here are public."""

from dataclasses import replace

import sim
from plsp.instance import Instance
from plsp.plan import Plan
from plsp.tolerance import Tolerance
from validator.checks import CHECKS
from validator.evidence import Evidence
from validator.findings import Cost, Finding, Report
from validator.ledger import Ledger

__all__ = ["Cost", "Finding", "Report", "validate"]


def validate(
    instance: Instance, plan: Plan, *, claimed_cost: float | None = None, tolerance: float | None = None
) -> Report:
    """Replay a plan and judge it. `claimed_cost` replaces the plan's own claim; `tolerance` is relative."""
    if claimed_cost is not None:
        plan = replace(plan, claimed_cost=claimed_cost)
    log = sim.replay(instance, plan, tolerance=tolerance)
    evidence = Evidence(instance, plan, Tolerance.of(instance, tolerance), log)
    ledger = Ledger(evidence)
    rank = {product.name: index for index, product in enumerate(instance.products)}
    found = [(position, each) for position, check in enumerate(CHECKS) for each in check(evidence, ledger)]

    def order(entry: tuple[int, Finding]) -> tuple[float, ...]:
        position, each = entry
        return each.period or float("inf"), each.severity != "error", position, rank.get(each.product or "", -1)

    return Report(ledger.cost, tuple(each for _, each in sorted(found, key=order)), log)
