"""How much noise is forgiven in times, quantities, flags and cost."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import fsum

from plsp import limits, rounding
from plsp.errors import InputError
from plsp.instance import Instance
from plsp.plan import Plan

# Solvers print as few as six digits.
DEFAULT = 1e-5
LEAST_QUANTITY = 1e-6


@dataclass(frozen=True)
class Tolerance:
    """The amounts that are forgiven for one instance.

    Attributes:
        time: In the instance's unit.
        quantity: For each product, in its units: a shortage or a difference in stock.
        lot: For each product, the quantity up to which a row is no lot, and causes no setup. Usually the same.
        noise: For each product, a quantity so small that it is never anything but a solver's noise.
        flag: The distance of a setup flag from 0 or 1.
        cost: A share of the cost.
        relative: The user's tolerance, from which these follow.
        cap: The most units that are forgiven.
    """

    time: float
    quantity: dict[str, float]
    lot: dict[str, float]
    noise: dict[str, float]
    flag: float
    cost: float
    relative: float
    cap: float

    @staticmethod
    def of(instance: Instance, relative: float | None = None) -> "Tolerance":
        """Scale a relative tolerance to an instance. Giving one lifts the default's cap of half a unit."""
        limits.of_type(instance, Instance, "the instance")
        if relative is None:
            relative, cap = DEFAULT, 0.5
        else:
            relative, cap = limits.non_negative(relative, "the tolerance"), float("inf")
        if relative >= 0.5:
            raise InputError(f"a tolerance of {relative:g} would pass almost any plan. It is a share: try 1e-4.")
        # The floors keep floating-point error out of the verdict, even at a tolerance of 0.
        time = max(max(relative, 1e-9) * max(instance.period_lengths), 1e-14 * instance.boundaries[-1], 1e-100)
        totals = {product.name: fsum(product.demand) for product in instance.products}
        quantity = {name: _of_units(total, relative, cap) for name, total in totals.items()}
        noise = {name: min(1e-9 * total or LEAST_QUANTITY, quantity[name]) for name, total in totals.items()}
        return Tolerance(
            time=time,
            quantity=quantity,
            lot=quantity,
            noise=noise,
            flag=max(relative, 1e-12),
            cost=max(10 * relative, 1e-11),
            relative=relative,
            cap=cap,
        )

    def for_plan(self, instance: Instance, plan: Plan) -> "Tolerance":
        """The same, but that times are forgiven at least the rounding in the plan's file."""
        return replace(self, time=max(self.time, rounding.doubt_of_time(instance, plan)))

    def stock(self, product: str, level: float) -> float:
        """For a stated stock. One above the product's total demand is rounded more coarsely than that is."""
        return max(self.quantity[product], _of_units(abs(level), self.relative, self.cap))

    def with_every_lot_of(self, products: Iterable[str]) -> "Tolerance":
        """The same, but that these products' small quantities are lots too."""
        return replace(self, lot=self.lot | {name: self.noise[name] for name in products})


def _of_units(scale: float, relative: float, cap: float) -> float:
    return max(min(relative * scale, cap), LEAST_QUANTITY, 1e-13 * scale)
