"""A first plan for the flow model, from a search over sequences of lots."""

from typing import Any

from plsp.models.formulation import BuiltModel
from plsp.models.scaled import EPSILON, ScaledInstance
from plsp.solving.result import SolverLimits
from plsp.solving.search.annealing import anneal
from plsp.solving.search.sequences import Lot, Pricing

MAX_SECONDS = 60.0


def starting_setups(built: BuiltModel, effort: SolverLimits) -> list[tuple[Any, float]] | None:
    """A value for each setup variable of the flow model, or None where no sequence that fits was found."""
    d, m = built.scaled, built.pyomo
    pricing = Pricing(d)
    demands = sum(map(len, pricing.due))
    if not demands:
        return None
    # The solver's work grows steeply with the setups to choose from, and so does what a good start is worth.
    moves = min((built.setup_choices or 0) ** 2 // 12, 10 * demands**3)
    lots = anneal(pricing, moves, min(effort.seconds_left / 2, MAX_SECONDS), effort)
    return setups_of(d, m, pricing, lots)


def setups_of(d: ScaledInstance, m: Any, pricing: Pricing, lots: list[Lot]) -> list[tuple[Any, float]] | None:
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
