"""A first plan for the flow model, from a search over sequences of lots."""

from typing import Any

from plsp.models.formulation import BuiltModel
from plsp.models.network import Arrival
from plsp.models.scaled import EPSILON, ScaledInstance
from plsp.solving.result import SolverLimits
from plsp.solving.search.annealing import anneal
from plsp.solving.search.sequences import Lot, Pricing

MAX_SECONDS = 60.0


def starting_setups(built: BuiltModel, limits: SolverLimits) -> list[tuple[Any, float]] | None:
    """A value for each setup variable of the flow model, or None where no sequence that fits was found."""
    d, m = built.scaled, built.pyomo
    pricing = Pricing(d)
    demands = sum(map(len, pricing.due))
    if not demands:
        return None
    # The solver's work grows steeply with the setups to choose from, and so does what a good start is worth.
    moves = min((built.setup_choices or 0) ** 2 // 12, 10 * demands**3)
    lots = anneal(pricing, moves, min(limits.seconds_left / 2, MAX_SECONDS), limits)
    return setups_of(d, m, pricing, lots)


def setups_of(d: ScaledInstance, m: Any, pricing: Pricing, lots: list[Lot]) -> list[tuple[Any, float]] | None:
    """Those values for one sequence. None if it does not fit."""
    tails = pricing.tails(lots)
    if pricing.lateness(tails[0]) > 0:
        return None
    arrivals = set()
    for index, lot in enumerate(lots):
        origin = pricing.product_before(lots, index)
        if origin != lot.product:
            setup_time, _ = pricing.setups[origin][lot.product]
            first, end = tails[index].setup_period, tails[index].start + setup_time
            last = next(period for period in range(first, d.horizon + 1) if end <= d.boundary[period] + EPSILON)
            arrivals.add(Arrival(d.products[lot.product], crossed=last - first, period=last))
    return [(variable, 1.0 if arrival in arrivals else 0.0) for arrival, variable in m.arrives.items()]
