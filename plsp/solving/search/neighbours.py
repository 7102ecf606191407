"""Sequences of lots to start from, and small changes to one."""

import random
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from math import ceil
from typing import TypeAlias

from plsp.solving.search.sequences import Lot, Pricing

# The lots from one place up to another, and what replaces them.
Move: TypeAlias = tuple[int, int, list[Lot]]


def cyclic_sequences(pricing: Pricing) -> Iterable[list[Lot]]:
    """For each of several cycle lengths: one lot for each product in each cycle, the most urgent first."""
    horizon = len(pricing.boundary) - 1
    for cycle in sorted({ceil(horizon / count) for count in range(1, min(horizon, 40) + 1)} | {1}):
        batches = []
        for product, periods in enumerate(pricing.due):
            cycles = [(period - 1) // cycle for period in periods]
            batches += [(periods[bisect_left(cycles, each)], product, size) for each, size in Counter(cycles).items()]
        starts = [(product, 0, 0) for product in range(len(pricing.due))]
        yield _numbered([(product, size) for _, product, size in sorted(batches)], starts)


def random_move(lots: list[Lot], rng: random.Random) -> Move | None:
    """None is a move that leads off either end."""
    return (_swap if rng.random() < 0.15 else _shift)(lots, int(rng.random() * len(lots)), rng)


def _shift(lots: list[Lot], source: int, rng: random.Random) -> Move | None:
    """Move a lot, or a part of it, to its product's next or previous lot, or a few places."""
    product, first, end = lots[source]
    size = end - first if rng.random() < 0.3 else min(1 + int(rng.expovariate(0.5)), end - first)
    step = 1 if rng.random() < 0.5 else -1
    # Moves that merge lots are kept rare: the search would otherwise settle on too few.
    if rng.random() < 0.1:
        target = source + step
        while 0 <= target < len(lots) and lots[target][0] != product:
            target += step
    else:
        target = source + step * (1 + int(rng.expovariate(0.2)))
    if not 0 <= target < len(lots):
        return None
    low, high = max(min(source, target) - 1, 0), min(max(source, target) + 2, len(lots))
    sizes = [(each, stop - start) for each, start, stop in lots[low:high]]
    sizes[source - low] = product, end - first - size
    # It lands beyond the lot that is there, or now and then inside it.
    other, room = sizes[target - low]
    before = int(rng.random() * room) if rng.random() < 0.2 else room * (step > 0)
    sizes[target - low : target - low + 1] = (other, before), (product, size), (other, room - before)
    return low, high, _numbered(sizes, lots[low:high])


def _swap(lots: list[Lot], one: int, rng: random.Random) -> Move | None:
    """Let two short runs of lots change places."""
    one_end = one + 1 + int(rng.expovariate(1.0))
    other = one_end + int(rng.expovariate(0.4))
    other_end = other + 1 + int(rng.expovariate(1.0))
    if other_end > len(lots):
        return None
    low, high = max(one - 1, 0), min(other_end + 1, len(lots))
    order = lots[low:one] + lots[other:other_end] + lots[one_end:other] + lots[one:one_end] + lots[other_end:high]
    return low, high, _numbered([(product, end - first) for product, first, end in order], lots[low:high])


def _numbered(sizes: list[tuple[int, int]], old: list[Lot]) -> list[Lot]:
    """Lots of these products and sizes, for the same demands as the old ones. Neighbours of one product merge."""
    position = {product: first for product, first, _ in reversed(old)}
    lots: list[Lot] = []
    for product, size in sizes:
        if size:
            first = position[product]
            position[product] = end = first + size
            lots.append((product, lots.pop()[1] if lots and lots[-1][0] == product else first, end))
    return lots
