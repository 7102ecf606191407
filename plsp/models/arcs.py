"""The setups that the flow model can choose from."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from plsp.errors import InputError
from plsp.models.scaled import EPSILON, ScaledInstance

MAX_ARCS = 2_000_000


class Arc(NamedTuple):
    """One changeover, with the period in which it starts and the one in which it ends. Times are scaled.

    With periods of length 1, a setup of 1.4 that starts in period 3 has two arcs. One ends in period 4, and starts from
    0 to 0.6 into period 3. The other ends in period 5, and starts from 0.6 to 1.

    Attributes:
        origin: The product before it. None is a cold machine.
        target: The product that it is for.
        first: The period in which it starts.
        last: The period in which it ends.
        earliest: The earliest start that gives those two periods, counted from the start of `first`.
        latest: The latest such start.
        time: How long it takes.
        cost: What it costs.
    """

    origin: str | None
    target: str
    first: int
    last: int
    earliest: float
    latest: float
    time: float
    cost: float


def all_arcs(d: ScaledInstance, origins: Sequence[str | None]) -> Iterator[Arc]:
    """Every changeover from these origins, for every pair of periods that some start time gives it."""
    if len(d.products) ** 2 * d.horizon > MAX_ARCS:
        raise InputError(
            f"{len(d.products)} products over {d.horizon} periods make over {MAX_ARCS:,} possible setups, which is "
            "too many to solve. Use fewer products or periods."
        )
    for origin in origins:
        for target in d.products:
            if target != origin:
                for first in d.periods:
                    yield from _arcs_starting_in(first, origin, target, d)


def _arcs_starting_in(first: int, origin: str | None, target: str, d: ScaledInstance) -> Iterator[Arc]:
    time, cost = d.setup(origin, target)
    opening, closing = d.boundary[first - 1], d.boundary[first]
    soonest_last = max(bisect_left(d.boundary, opening + time - EPSILON), first)
    for last in range(soonest_last, d.horizon + 1):
        # A setup that only reaches the start of its last period repeats one that ends a period sooner.
        if last > first and closing + time <= d.boundary[last - 1] + EPSILON:
            return
        earliest = max(d.boundary[last - 1] - time - opening, 0.0)
        latest = max(min(d.boundary[last] - time - opening, d.length[first]), earliest)
        yield Arc(origin, target, first, last, earliest, latest, time, cost)
