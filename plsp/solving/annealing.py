"""A cheap sequence of lots, by simulated annealing."""

import random
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from math import ceil, log
from time import perf_counter

from plsp.solving.result import Effort
from plsp.solving.sequences import Lot, Pricing, State

# Temperatures, as shares of the mean cost of a lot. A short search has no time to settle from a hot start.
HOT, WARM, COLD = 0.3, 0.12, 0.025
LONG_SEARCH = 100_000
# The lots from one place up to another, and what replaces them.
Move = tuple[int, int, list[Lot]]


def anneal(pricing: Pricing, moves: int, seconds: float, effort: Effort) -> list[Lot]:
    """Make random moves, ever more reluctant to accept a worse sequence. Returns the best one seen."""
    lots = best = min(_cyclic_sequences(pricing), key=lambda lots: pricing.total(pricing.states(lots)[0]))
    states = pricing.states(lots)
    best_key = pricing.lateness(states[0]), states[0][2]
    rng, began, temperature = random.Random(0), perf_counter(), 0.0
    first = HOT if moves > LONG_SEARCH else WARM
    for count in range(moves):
        if count % 200 == 0:
            done = max(count / moves, (perf_counter() - began) / seconds if seconds else 1.0)
            if done >= 1 or effort.interrupted:
                break
            temperature = max(states[0][2], 1e-3 * pricing.late_penalty) / len(lots) * first * (COLD / first) ** done
            if effort.progress is not None and not best_key[0]:
                effort.progress(best_key[1], None)
        move = _swap(lots, rng) if rng.random() < 0.15 else _shift(lots, rng)
        if move and _rises_less(pricing, lots, states, move, -temperature * log(1.0 - rng.random())):
            low, high, new = move
            lots = lots[:low] + new + lots[high:]
            kept = states[min(high + 1, len(states) - 1) :]
            states = pricing.states(lots[: len(lots) + 1 - len(kept)], kept[0]) + kept[1:]
            if (key := (pricing.lateness(states[0]), states[0][2])) < best_key:
                best, best_key = lots, key
    return best


def _cyclic_sequences(pricing: Pricing) -> Iterable[list[Lot]]:
    """For each of several cycle lengths: one lot for each product in each cycle, the most urgent first."""
    horizon = len(pricing.boundary) - 1
    for cycle in sorted({ceil(horizon / count) for count in range(1, min(horizon, 40) + 1)} | {1}):
        batches = []
        for product, periods in enumerate(pricing.due):
            cycles = [(period - 1) // cycle for period in periods]
            batches += [(periods[bisect_left(cycles, each)], product, size) for each, size in Counter(cycles).items()]
        starts = [(product, 0, 0) for product in range(len(pricing.due))]
        yield _numbered([(product, size) for _, product, size in sorted(batches)], starts)


def _shift(lots: list[Lot], rng: random.Random) -> Move | None:
    """Move a lot, or a part of it, to its product's next or previous lot, or a few places."""
    source = int(rng.random() * len(lots))
    product, first, end = lots[source]
    size = end - first if rng.random() < 0.5 else min(1 + int(rng.expovariate(0.5)), end - first)
    step = 1 if rng.random() < 0.5 else -1
    if rng.random() < 0.5:
        target = source + step
        while 0 <= target < len(lots) and lots[target][0] != product:
            target += step
    else:
        target = source + step * (1 + int(rng.expovariate(0.3)))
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


def _swap(lots: list[Lot], rng: random.Random) -> Move | None:
    """Let two short runs of lots change places."""
    one = int(rng.random() * len(lots))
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


def _rises_less(pricing: Pricing, lots: list[Lot], states: list[State], move: Move, allowed: float) -> bool:
    """Whether a move adds less than this to the total. The pass ends as soon as that is certain."""
    low, high, new = move
    step, changed = pricing.step, new + lots[high : high + 1]
    state = states[min(high + 1, len(lots))]
    for index in reversed(range(len(changed))):
        previous = changed[index - 1][0] if index else lots[low - 1][0] if low else pricing.opening
        state = step(state, changed[index], previous)
    for index in reversed(range(low)):
        clock, next_setup, cost = states[index + 1]
        # With less room, the lots before can only cost more; with more room, only less.
        if state[2] - cost >= allowed:
            if state[0] <= clock and state[1] <= next_setup:
                return False
        elif state[0] >= clock and state[1] >= next_setup:
            return True
        state = step(state, lots[index], lots[index - 1][0] if index else pricing.opening)
    return pricing.total(state) - pricing.total(states[0]) < allowed
