"""An instance in units that suit a solver."""

from itertools import accumulate
from math import fsum

from plsp.instance import Instance

# Scaled times closer than this are the same instant.
EPSILON = 1e-9


class ScaledInstance:
    """The longest period has length 1, and a product's quantity 1 is what that period can make, as in the paper.

    Where a product's whole demand is less than that, quantity 1 is its whole demand instead, so that no lot can hide
    within the solver's tolerance. Demand is net of initial stock. Lists by period have a dummy at index 0.

    Attributes:
        parts: How many of these periods make one of the user's.
        time_unit: The longest period, in the user's units.
        length: Each period's.
        boundary: Period `t` runs from `boundary[t - 1]` to `boundary[t]`.
        unit: For each product, the user's units that make quantity 1.
        unit_time: For each product, the time that quantity 1 takes.
        demand: By product and period.
        largest_lot: The most that is worth making, and can be made, by product and period.
        unused_stock: What is left of the initial stock, by product and period, in the user's units.
    """

    def __init__(self, instance: Instance, parts: int = 1) -> None:
        self.instance = instance
        self.parts = parts
        self.products = [product.name for product in instance.products]
        self.periods = instance.periods
        self.horizon = len(instance.periods)
        self.time_unit = max(instance.period_lengths) or 1.0
        self.length = [0.0, *(length / self.time_unit for length in instance.period_lengths)]
        self.boundary = [time / self.time_unit for time in instance.boundaries]
        self.unit: dict[str, float] = {}
        self.unit_time: dict[str, float] = {}
        self.demand: dict[str, list[float]] = {}
        self.largest_lot: dict[str, list[float]] = {}
        self.unused_stock: dict[str, list[float]] = {}
        for product in instance.products:
            j = product.name
            net, self.unused_stock[j] = _net_demand(product.demand, product.initial_stock)
            capacity = self.time_unit / product.unit_time
            self.unit[j] = min(capacity, fsum(net) or capacity)
            self.unit_time[j] = self.unit[j] / capacity
            self.demand[j] = [units / self.unit[j] for units in net]
            still_due = list(accumulate(reversed(self.demand[j])))[::-1]
            self.largest_lot[j] = [
                min(due, 1 / self.unit_time[j]) if length else 0.0
                for due, length in zip(still_due, self.length, strict=True)
            ]

    def setup(self, origin: str | None, target: str) -> tuple[float, float]:
        """A setup's scaled time, and its cost. All setups that outlast the horizon are alike."""
        time, cost = self.instance.setup(origin, target)
        return min(time / self.time_unit, self.horizon + 1.0), cost

    def setup_time(self, product: str) -> float:
        """The product's own setup time, scaled."""
        return self.setup(None, product)[0]


def _net_demand(demand: tuple[float, ...], stock: float) -> tuple[list[float], list[float]]:
    """The demand that initial stock does not cover, and what is left of that stock, both by period from index 1."""
    # A stock of 0.3 covers demands of 0.1 and 0.2; what floating point leaves over must not force a setup.
    noise = 1e-14 * stock * len(demand) ** 0.5
    net, unused = [0.0], [stock]
    for units in demand:
        net.append(units - stock if units - stock > noise else 0.0)
        stock = max(stock - units, 0.0)
        unused.append(stock)
    return net, unused
