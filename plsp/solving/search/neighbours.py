"""Sequences of lots to start from, and small changes to one.

A product's lots make its demands in their order. So a sequence is settled by each lot's product and *size*, the number
of demands that it makes, and the changes here work on those.
"""

import random
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil

from plsp.solving.search.sequences import Lot, Pricing

# How often each kind of change is tried.
_SWAP = 0.15
_WHOLE_LOT = 0.3
_TO_OWN_PRODUCT = 0.1  # Such moves merge lots, and are kept rare: the search would otherwise settle on too few.
_INTO_A_LOT = 0.2


@dataclass(slots=True)
class Move:
    """The lots `low` up to, but without, `high` are replaced by `lots`, which make the same demands."""

    low: int
    high: int
    lots: list[Lot]


def cyclic_sequences(pricing: Pricing) -> Iterable[list[Lot]]:
    """For each of several cycle lengths: one lot for each product in each cycle, the most urgent first."""
    horizon = len(pricing.boundary) - 1
    cycle_lengths = {ceil(horizon / count) for count in range(1, min(horizon, 40) + 1)} | {1}
    from_first_demand = [Lot(product, 0, 0) for product in range(len(pricing.due))]
    for length in sorted(cycle_lengths):
        by_urgency = []
        for product, periods in enumerate(pricing.due):
            cycles = [(period - 1) // length for period in periods]
            for cycle, size in Counter(cycles).items():
                first_due = periods[bisect_left(cycles, cycle)]
                by_urgency.append((first_due, product, size))
        yield _lots_of([(product, size) for _, product, size in sorted(by_urgency)], from_first_demand)


def random_move(lots: list[Lot], rng: random.Random) -> Move | None:
    """A change around a random lot. None is one that would lead off either end of the sequence."""
    change = _swap if rng.random() < _SWAP else _shift
    return change(lots, int(rng.random() * len(lots)), rng)


def _shift(lots: list[Lot], source: int, rng: random.Random) -> Move | None:
    """Move a lot, or a part of it, to its product's next or previous lot, or a few places."""
    product = lots[source].product
    whole_size = lots[source].end - lots[source].first
    if rng.random() < _WHOLE_LOT:
        moved = whole_size
    else:
        moved = min(1 + int(rng.expovariate(0.5)), whole_size)
    direction = 1 if rng.random() < 0.5 else -1
    if rng.random() < _TO_OWN_PRODUCT:
        target = source + direction
        while 0 <= target < len(lots) and lots[target].product != product:
            target += direction
    else:
        target = source + direction * (1 + int(rng.expovariate(0.2)))
    if not 0 <= target < len(lots):
        return None

    # One more lot on each side is taken in, since it may merge with its new neighbour.
    low = max(min(source, target) - 1, 0)
    high = min(max(source, target) + 2, len(lots))
    sizes = [(lot.product, lot.end - lot.first) for lot in lots[low:high]]
    sizes[source - low] = product, whole_size - moved
    # It lands beyond the lot that is there, or now and then inside it.
    other, other_size = sizes[target - low]
    if rng.random() < _INTO_A_LOT:
        before = int(rng.random() * other_size)
    else:
        before = other_size if direction > 0 else 0
    sizes[target - low : target - low + 1] = (other, before), (product, moved), (other, other_size - before)
    return Move(low, high, _lots_of(sizes, lots[low:high]))


def _swap(lots: list[Lot], one: int, rng: random.Random) -> Move | None:
    """Let two short runs of lots change places."""
    one_end = one + 1 + int(rng.expovariate(1.0))
    other = one_end + int(rng.expovariate(0.4))
    other_end = other + 1 + int(rng.expovariate(1.0))
    if other_end > len(lots):
        return None
    low = max(one - 1, 0)
    high = min(other_end + 1, len(lots))
    order = lots[low:one] + lots[other:other_end] + lots[one_end:other] + lots[one:one_end] + lots[other_end:high]
    return Move(low, high, _lots_of([(lot.product, lot.end - lot.first) for lot in order], lots[low:high]))


def _lots_of(sizes: list[tuple[int, int]], old: list[Lot]) -> list[Lot]:
    """Lots of these products and sizes, for the same demands as the old ones. Neighbours of one product merge."""
    next_demand = {lot.product: lot.first for lot in reversed(old)}
    lots: list[Lot] = []
    for product, size in sizes:
        if not size:
            continue
        first = next_demand[product]
        end = next_demand[product] = first + size
        if lots and lots[-1].product == product:
            first = lots.pop().first
        lots.append(Lot(product, first, end))
    return lots
