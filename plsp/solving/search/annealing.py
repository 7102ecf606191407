"""A cheap sequence of lots, by simulated annealing.

Each step tries a small random change. One that makes the sequence cheaper is always taken. One that makes it dearer is
taken by chance, and ever more rarely as the *temperature* falls, so that early on the search can leave a local optimum.

Pricing a whole sequence for each step would be slow. Lots are placed backwards, so a change leaves all lots after it as
they were, and the `Tail` from each lot on is kept. The lots before it are placed again only until the outcome is clear.
"""

import random
from math import log
from time import perf_counter
from typing import NamedTuple

from plsp.solving.result import SolverLimits
from plsp.solving.search.neighbours import Move, cyclic_sequences, random_move
from plsp.solving.search.sequences import Lot, Pricing, Tail

# Temperatures, as shares of the mean cost of a lot. A short search has no time to settle from a hot start.
HOT, WARM, COLD = 0.25, 0.12, 0.02
LONG_SEARCH = 100_000
_MOVES_AT_ONE_TEMPERATURE = 200


class _Merit(NamedTuple):
    """Less is better. A sequence that fits beats any that does not."""

    lateness: float
    cost: float


def anneal(pricing: Pricing, moves: int, seconds: float, limits: SolverLimits) -> list[Lot]:
    """The best sequence seen within so many moves or so many seconds, whichever ends first. It may not fit."""
    lots = min(cyclic_sequences(pricing), key=lambda lots: pricing.total(pricing.tails(lots)[0]))
    tails = pricing.tails(lots)
    best, best_merit = lots, _merit(pricing, tails[0])
    hottest = HOT if moves > LONG_SEARCH else WARM
    rng = random.Random(0)
    began = perf_counter()
    temperature = 0.0
    for count in range(moves):
        if count % _MOVES_AT_ONE_TEMPERATURE == 0:
            share_of_time = (perf_counter() - began) / seconds if seconds else 1.0
            share_done = max(count / moves, share_of_time)
            if share_done >= 1 or limits.interrupted:
                break
            cost_of_a_lot = max(tails[0].cost, 1e-3 * pricing.late_penalty) / len(lots)
            temperature = cost_of_a_lot * hottest * (COLD / hottest) ** share_done
            if limits.progress is not None and not best_merit.lateness:
                limits.progress(best_merit.cost, None)
        move = random_move(lots, rng)
        if move is None:
            continue
        # A rise r is to be accepted with the chance exp(-r / temperature). Drawing the limit first lets pricing stop.
        acceptable_rise = -temperature * log(1.0 - rng.random())
        if _rises_less_than(acceptable_rise, move, pricing, lots, tails):
            lots, tails = _after(move, pricing, lots, tails)
            merit = _merit(pricing, tails[0])
            if merit < best_merit:
                best, best_merit = lots, merit
    return best


def _merit(pricing: Pricing, whole: Tail) -> _Merit:
    return _Merit(pricing.lateness(whole), whole.cost)


def _rises_less_than(limit: float, move: Move, pricing: Pricing, lots: list[Lot], old_tails: list[Tail]) -> bool:
    """Whether a move adds less than `limit` to the sequence's total."""
    # The lot after the move is placed again too, since its setup may now come from another product.
    changed = move.lots + lots[move.high : move.high + 1]
    tail = old_tails[min(move.high + 1, len(lots))]
    for index in reversed(range(len(changed))):
        previous = changed[index - 1].product if index else pricing.product_before(lots, move.low)
        tail = pricing.place(changed[index], previous, tail)

    # The lots before the move are the same as ever. With less room they can only cost more, and with more, only less.
    for index in reversed(range(move.low)):
        old = old_tails[index + 1]
        if tail.cost - old.cost >= limit:
            leaves_no_more_room = tail.start <= old.start and tail.setup_period <= old.setup_period
            if leaves_no_more_room:
                return False
        else:
            leaves_no_less_room = tail.start >= old.start and tail.setup_period >= old.setup_period
            if leaves_no_less_room:
                return True
        tail = pricing.place(lots[index], pricing.product_before(lots, index), tail)
    return pricing.total(tail) - pricing.total(old_tails[0]) < limit


def _after(move: Move, pricing: Pricing, old_lots: list[Lot], old_tails: list[Tail]) -> tuple[list[Lot], list[Tail]]:
    """The sequence with a move made, and its tails."""
    lots = old_lots[: move.low] + move.lots + old_lots[move.high :]
    unchanged = old_tails[min(move.high + 1, len(old_lots)) :]
    first_unchanged = len(lots) + 1 - len(unchanged)
    tail = unchanged[0]
    backwards = []
    for index in reversed(range(first_unchanged)):
        tail = pricing.place(lots[index], pricing.product_before(lots, index), tail)
        backwards.append(tail)
        if index <= move.low and _start_alike(tail, old_tails[index]):
            # All earlier lots now lie where they did, so their tails differ from the old ones only in cost.
            rise = tail.cost - old_tails[index].cost
            backwards += [Tail(old.start, old.setup_period, old.cost + rise) for old in reversed(old_tails[:index])]
            break
    return lots, backwards[::-1] + unchanged


def _start_alike(one: Tail, other: Tail) -> bool:
    return one.setup_period == other.setup_period and abs(one.start - other.start) < 1e-12
