"""A first plan for the flow model, from a search over sequences of lots."""

from typing import Any

from plsp.models.data import EPSILON, Data
from plsp.solving.annealing import anneal
from plsp.solving.result import Effort
from plsp.solving.sequences import Lot, Pricing

MAX_SECONDS = 60.0


def starting_setups(d: Data, m: Any, effort: Effort) -> list[tuple[Any, float]] | None:
    """A value for each setup variable of the flow model, or None where no sequence that fits was found."""
    pricing = Pricing(d)
    demands = sum(map(len, pricing.due))
    if not demands:
        return None
    # The solver's work grows steeply with the setups to choose from, and so does what a good start is worth.
    moves = min(m.choices**2 // 12, 10 * demands**3)
    lots = anneal(pricing, moves, min(effort.seconds_left / 2, MAX_SECONDS), effort)
    return setups_of(d, m, pricing, lots)


def setups_of(d: Data, m: Any, pricing: Pricing, lots: list[Lot]) -> list[tuple[Any, float]] | None:
    """Those values for one sequence."""
    states = pricing.states(lots)
    if pricing.lateness(states[0]) > 0:
        return None
    chosen = set()
    origins = [pricing.opening, *(product for product, _, _ in lots)]
    for origin, (target, _, _), (start, first, _) in zip(origins, lots, states, strict=False):
        if origin != target:
            end = start + pricing.setups[origin][target][0]
            last = next(q for q in range(first, d.horizon + 1) if end <= d.boundary[q] + EPSILON)
            chosen.add((pricing.names[target], last - first, last))
    return [(variable, float(key in chosen)) for key, variable in m.arrives.items()]
