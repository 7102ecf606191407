"""The benefit of the doubt for a plan from a file that prints few digits.

GLPK prints 1234564 as 1.23456e+06, so the true quantity is anywhere within 5 of that. Stock is a sum of such
quantities, and is uncertain by the sum of their doubts so far.
"""

from collections.abc import Mapping
from itertools import accumulate
from math import floor, log10

from plsp.instance import Instance
from plsp.plan import Plan, printed_digits
from plsp.resolved_machine import ResolvedMachine


def doubt_of(value: float, digits: int | None) -> float:
    """How far the number behind a printed value may lie from it: half of the last digit."""
    if digits is None or not value:
        return 0.0
    return 0.5 * 10.0 ** (floor(log10(abs(value))) + 1 - digits)


def doubt_of_stock(instance: Instance, plan: Plan) -> dict[str, list[float]]:
    """For each product, how far its closing stock may be off, by period from index 0. Empty for an exact plan."""
    digits = printed_digits(plan)
    if digits is None:
        return {}
    doubts = {product.name: [0.0] * len(instance.periods) for product in instance.products}
    for row in plan.rows:
        doubts[row.product][row.period - 1] += doubt_of(row.quantity, digits)
    return {name: list(accumulate(by_period)) for name, by_period in doubts.items()}


def most_doubtful(instance: Instance, plan: Plan, forgiven: Mapping[str, float]) -> tuple[str, float] | None:
    """The first product whose stock is in more doubt than is forgiven anyway, and that doubt. None if there is none."""
    for product, doubts in doubt_of_stock(instance, plan).items():
        if doubts[-1] > forgiven[product]:
            return product, doubts[-1]
    return None


def share_in_doubt(digits: int) -> float:
    """The most that `doubt_of` can be, as a share of the value."""
    return 0.5 * 10.0 ** (1 - digits)


def doubt_of_time(machine: ResolvedMachine, plan: Plan) -> float:
    """How far the time for one setup may be off: by the lots on both sides of it, and by its own stated pieces."""
    digits = printed_digits(plan)
    if digits is None:
        return 0.0
    longest = 2 * max(machine.period_lengths)
    if "setup_time" in plan.columns:
        longest = max(longest, *(setup.time for setup in machine.all_setups))
    return share_in_doubt(digits) * longest
