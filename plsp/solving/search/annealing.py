"""A cheap sequence of lots, by simulated annealing."""

import random
from math import log
from time import perf_counter

from plsp.solving.result import SolverLimits
from plsp.solving.search.neighbours import Move, cyclic_sequences, random_move
from plsp.solving.search.sequences import Lot, Pricing, State

# Temperatures, as shares of the mean cost of a lot. A short search has no time to settle from a hot start.
HOT, WARM, COLD = 0.25, 0.12, 0.02
LONG_SEARCH = 100_000


def anneal(pricing: Pricing, moves: int, seconds: float, effort: SolverLimits) -> list[Lot]:
    """Make random moves, ever more reluctant to accept a worse sequence. One that fits beats any that does not."""
    lots = best = min(cyclic_sequences(pricing), key=lambda lots: pricing.total(pricing.states(lots)[0]))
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
        move = random_move(lots, rng)
        if move and _rises_less(pricing, lots, states, move, -temperature * log(1.0 - rng.random())):
            lots, states = _moved(pricing, lots, states, move)
            if (key := (pricing.lateness(states[0]), states[0][2])) < best_key:
                best, best_key = lots, key
    return best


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


def _moved(pricing: Pricing, lots: list[Lot], old: list[State], move: Move) -> tuple[list[Lot], list[State]]:
    """The new sequence and its states. Once the clock is back in step with the old one, only the cost differs."""
    low, high, new = move
    kept = old[min(high + 1, len(lots)) :]
    lots, state, fresh = lots[:low] + new + lots[high:], kept[0], []
    for index in reversed(range(len(lots) + 1 - len(kept))):
        state = pricing.step(state, lots[index], lots[index - 1][0] if index else pricing.opening)
        fresh.append(state)
        if index <= low and state[1] == old[index][1] and abs(state[0] - old[index][0]) < 1e-12:
            rise = state[2] - old[index][2]
            fresh += [(clock, next_setup, cost + rise) for clock, next_setup, cost in reversed(old[:index])]
            break
    return lots, fresh[::-1] + kept
