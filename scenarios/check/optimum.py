"""The best plan under a rule: by enumeration where that ends, and else from a proposal that the rule confirms."""

from contextlib import suppress
from typing import NamedTuple

from plsp.instance import Instance
from plsp.plan import Plan
from scenarios.check.enumeration import Undecided, cheapest, following
from scenarios.check.proposal import proposal

# In products times periods: the most to enumerate, and the most for a proposal.
_SMALL, _LARGE = 40, 500
_BRANCHES, _BRANCHES_IF_LARGE = 600, 100


class Optimum(NamedTuple):
    """`plan` is None if no plan costs less than was asked. It `is_enumerated`, or else rests on a solver's word."""

    plan: Plan | None
    is_enumerated: bool


def optimum(instance: Instance, rule: str, below: float) -> Optimum | None:
    """None if it is not known. A proposal that stops at its cap on work counts, if it has found a plan."""
    size = len(instance.products) * len(instance.periods)
    with suppress(Undecided):
        if size <= _SMALL:
            return Optimum(cheapest(instance, rule, below, _BRANCHES if size <= 21 else _BRANCHES_IF_LARGE), True)
    if size > _LARGE:
        return None
    steps, is_complete = proposal(instance, rule, below)
    if steps is None:
        return Optimum(None, False) if is_complete else None
    with suppress(Undecided):
        plan = following(instance, rule, steps)
        if plan is not None and (plan.claimed_cost or 0.0) < below:
            return Optimum(plan, False)
    return None
