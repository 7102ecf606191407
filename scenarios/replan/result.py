"""What a repair gives."""

from dataclasses import dataclass, field
from typing import NamedTuple

from plsp.display import Displayed
from plsp.solving.result import Solution
from validator import Report


class Change(NamedTuple):
    """One quantity that a repair has changed.

    Attributes:
        machine: Its name, or None where the instance lists no machines.
        product: Its name.
        period: Its number, from 1.
        before: What the given plan makes there.
        after: What the repaired plan makes there.
    """

    machine: str | None
    product: str
    period: int
    before: float
    after: float


@dataclass(frozen=True)
class Repair(Solution, Displayed):
    """The outcome of `repair`. It has all the fields of a `Solution`, and shows itself as a page with both plans.

    Its status is "optimal" if no valid plan is nearer, and none as near is cheaper.

    Attributes:
        moved: The distance from the given plan: the sum, over machines, products and periods, of the change in
            quantity times the unit time. None if there is no plan.
        changes: Each quantity that differs, in order of period.
        before: The replay of the given plan.
        after: The replay of the repaired one, if there is one.

    Examples:
        >>> repaired = plsp.repair("instance.json", "impossible-plan.csv")
        >>> repaired.moved, repaired.before.valid, repaired.after.valid
        (260.0, False, True)
        >>> [(each.product, each.period, each.before, each.after) for each in repaired.changes]
        [('Bolt', 1, 100.0, 165.0), ('Bolt', 2, 200.0, 135.0)]
    """

    moved: float | None = None
    changes: tuple[Change, ...] = ()
    before: Report | None = field(default=None, repr=False)
    after: Report | None = field(default=None, repr=False)
