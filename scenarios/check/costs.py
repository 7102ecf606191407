"""Comparing the costs of plans."""

from math import inf

from plsp.instance import Instance
from plsp.plan import Plan
from validator import validate


def cost_of(instance: Instance, plan: Plan | None) -> float:
    """What is claimed for a plan or, without a claim, what it really costs. No plan costs inf."""
    if plan is None:
        return inf
    if plan.claimed_cost is None:
        return validate(instance, plan).cost.total
    return plan.claimed_cost


def is_clearly_cheaper(cost: float, than: float) -> bool:
    """Whether it is so by more than the margin."""
    return cost < than - margin(than)


def margin(cost: float) -> float:
    """Costs within this margin count as equal. It is twice the gap at which most solvers stop."""
    return 0.0 if cost == inf else 2e-4 * abs(cost) + 1e-4
