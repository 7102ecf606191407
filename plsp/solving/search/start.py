"""The annealer's best sequence of lots, as a schedule or as the flow model's setups."""

from bisect import bisect_right
from typing import Any

from plsp.instance import Instance, machines_of
from plsp.models.arcs import all_arcs
from plsp.models.formulation import BuiltModel
from plsp.models.linked.plant import ScaledPlant, Wishes
from plsp.models.network import Arrival
from plsp.models.scaled import EPSILON, ScaledInstance
from plsp.schedule import Schedule, Stop, tidied
from plsp.solving.result import SolverLimits
from plsp.solving.search.annealing import anneal
from plsp.solving.search.greedy import keeps_limits
from plsp.solving.search.sequences import Lot, Pricing

MAX_SECONDS = 60.0


class Annealed:
    """The result of one search, for a textbook plant.

    Args:
        instance: The problem.
        one_start: Whether at most one setup may start in a period.
        seconds: The most that the search may take.
        limits: For its progress, and for Ctrl-C.

    Attributes:
        fits: Whether a sequence that meets all demand was found. If not, there is nothing to ask for.
    """

    def __init__(self, instance: Instance, one_start: bool, seconds: float, limits: SolverLimits) -> None:
        self._d = d = ScaledInstance(instance)
        self._pricing = pricing = Pricing(d, one_start)
        self._lots: list[Lot] = []
        if demands := sum(map(len, pricing.due)):
            # The solver's work grows steeply with the setups to choose from, and so does what a good start is worth.
            moves = min(_setup_choices(d) ** 2 // 12, 10 * demands**3)
            self._lots = anneal(pricing, moves, min(seconds, MAX_SECONDS), limits)
        self._tails = pricing.tails(self._lots)
        self.fits = not pricing.lateness(self._tails[0]) and self._meets_demand()

    def _meets_demand(self) -> bool:
        """A lot that takes almost no time looks punctual even where its period is closed."""
        instance, schedule = self._d.instance, self.schedule()
        is_open = all(instance.period_lengths[stop.period - 1] for stop in schedule[None])
        return is_open and keeps_limits(ScaledPlant(instance, Wishes()), schedule)

    def schedule(self) -> Schedule:
        """Every lot as late as it can be."""
        d, stops = self._d, []
        for lot, tail in zip(self._lots, self._tails[1:], strict=True):
            j = d.products[lot.product]
            for period, time in self._pricing.time_by_period(lot, tail).items():
                stops.append(Stop(period, j, time / d.unit_time[j] * d.unit[j]))
        (machine,) = machines_of(d.instance)
        return {None: tidied(machine, stops)}

    def setups_of(self, built: BuiltModel) -> list[tuple[Any, float]]:
        """A value for each setup variable of the flow model, whose periods may be parts of the instance's."""
        pricing, fine = self._pricing, built.scaled or self._d
        arrivals = set()
        for index, (lot, tail) in enumerate(zip(self._lots, self._tails, strict=False)):
            origin = pricing.product_before(self._lots, index)
            if origin != lot.product:
                start = fine.parts * tail.start
                end = start + fine.parts * pricing.setups[origin][lot.product][0]
                first = tail.setup_period if pricing.one_start else bisect_right(fine.boundary, start + EPSILON)
                last = next(t for t in range(first, fine.horizon + 1) if end <= fine.boundary[t] + EPSILON)
                arrivals.add(Arrival(fine.products[lot.product], crossed=last - first, period=last))
        return [(variable, 1.0 if arrival in arrivals else 0.0) for arrival, variable in built.arrivals.items()]


def _setup_choices(d: ScaledInstance) -> int:
    """About as many as the flow model has: each product's own setups, from every other state."""
    origins = len(d.products) - 1 if d.instance.initial_setup else len(d.products)
    if len(d.products) ** 2 * d.horizon > 100_000:
        return origins * len(d.products) * d.horizon
    return origins * sum(1 for _ in all_arcs(d, [None]))
