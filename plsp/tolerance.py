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
    """`time`, `flag`, and by product `quantity` and the size up to which one is no `lot`, are absolute."""

    time: float
    quantity: dict[str, float]
    lot: dict[str, float]
    noise: dict[str, float]  # A quantity this small is never anything but a solver's noise.
    flag: float
    cost: float
    relative: float
    cap: float

    @staticmethod
    def of(instance: Instance, relative: float | None = None) -> "Tolerance":
        """Scale a relative tolerance to an instance. Giving one lifts the default's cap of half a unit."""
        limits.of_type(instance, Instance, "the instance")
        cap = 0.5 if relative is None else float("inf")
        relative = DEFAULT if relative is None else limits.non_negative(relative, "the tolerance")
        if relative >= 0.5:
            raise InputError(f"a tolerance of {relative:g} would pass almost any plan. It is a share: try 1e-4.")
        # The floors keep floating-point error out of the verdict, even at a tolerance of 0.
        time = max(max(relative, 1e-9) * max(instance.period_lengths), 1e-14 * instance.boundaries[-1], 1e-100)
        totals = {product.name: fsum(product.demand) for product in instance.products}
        quantity = {name: _of_units(total, relative, cap) for name, total in totals.items()}
        noise = {name: min(1e-9 * total or LEAST_QUANTITY, quantity[name]) for name, total in totals.items()}
        return Tolerance(
            time, quantity, quantity, noise, max(relative, 1e-12), max(10 * relative, 1e-11), relative, cap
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
