"""A sequence of lots, as a schedule or as the flow model's setups."""

from bisect import bisect_right
from typing import Any

from plsp.instance import machines_of
from plsp.models.formulation import BuiltModel
from plsp.models.linked.plant import ScaledPlant, Wishes
from plsp.models.network import Arrival
from plsp.models.scaled import EPSILON, ScaledInstance
from plsp.schedule import Schedule, Stop, tidied
from plsp.solving.search.greedy import keeps_limits
from plsp.solving.search.sequences import Lot, Pricing


class Annealed:
    """What a search has found for a textbook plant.

    Attributes:
        fits: Whether it meets all demand. If not, there is nothing to ask for.
    """

    def __init__(self, d: ScaledInstance, pricing: Pricing, lots: list[Lot]) -> None:
        self._d, self._pricing, self._lots = d, pricing, lots
        self._placed = pricing.placed(lots)
        self.fits = not pricing.merit(lots).lateness and self._meets_demand()

    def _meets_demand(self) -> bool:
        """A lot that takes almost no time looks punctual even where its period is closed."""
        instance, schedule = self._d.instance, self.schedule()
        is_open = all(instance.period_lengths[stop.period - 1] for stop in schedule[None])
        return is_open and keeps_limits(ScaledPlant(instance, Wishes()), schedule)

    def schedule(self) -> Schedule:
        """Every lot as late as it can be."""
        d, stops = self._d, []
        for lot, later in zip(self._lots, self._placed[1:], strict=True):
            j = d.products[lot.product]
            for period, time in self._pricing.time_by_period(lot, later.start).items():
                stops.append(Stop(period, j, time / d.unit_time[j] * d.unit[j]))
        (machine,) = machines_of(d.instance)
        return {None: tidied(machine, stops)}

    def setups_of(self, built: BuiltModel) -> list[tuple[Any, float]]:
        """A value for each setup variable of the flow model, whose periods may be parts of the instance's."""
        pricing, plant, fine = self._pricing, self._pricing.plant, built.scaled or self._d
        arrivals = set()
        for index, (lot, placed) in enumerate(zip(self._lots, self._placed, strict=False)):
            origin = pricing.product_before(self._lots, index)
            if origin != lot.product:
                start = fine.parts * placed.start
                end = start + fine.parts * plant.setup_time[origin * plant.products + lot.product]
                first = placed.setup_period if plant.one_start else bisect_right(fine.boundary, start + EPSILON)
                last = next(t for t in range(first, fine.horizon + 1) if end <= fine.boundary[t] + EPSILON)
                arrivals.add(Arrival(fine.products[lot.product], crossed=last - first, period=last))
        return [(variable, 1.0 if arrival in arrivals else 0.0) for arrival, variable in built.arrivals.items()]
