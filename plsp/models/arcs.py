"""The setups that the flow model can choose from."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from plsp.errors import InputError
from plsp.models.scaled import EPSILON, ScaledInstance

MAX_ARCS = 2_000_000


class Arc(NamedTuple):
    """A setup that starts in period `first`, between `earliest` and `latest` from its start, and ends in `last`."""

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
    B = d.boundary
    for origin in origins:
        for target in d.products:
            if target == origin:
                continue
            time, cost = d.setup(origin, target)
            for p in d.periods:
                for q in range(max(bisect_left(B, B[p - 1] + time - EPSILON), p), d.horizon + 1):
                    # A setup that only reaches the start of its last period repeats one that ends a period sooner.
                    if q > p and B[p] + time <= B[q - 1] + EPSILON:
                        break
                    earliest = max(B[q - 1] - time - B[p - 1], 0.0)
                    latest = max(min(B[q] - time - B[p - 1], d.length[p]), earliest)
                    yield Arc(origin, target, p, q, earliest, latest, time, cost)
