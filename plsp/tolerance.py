"""How much noise is forgiven in times, quantities, flags and cost."""

from dataclasses import dataclass
from math import fsum

from plsp import limits
from plsp.errors import InputError
from plsp.instance import Instance

# Solvers print as few as six digits.
DEFAULT = 1e-5


@dataclass(frozen=True)
class Tolerance:
    """`time`, `quantity` (by product) and `flag` are absolute; `cost` is relative."""

    time: float
    quantity: dict[str, float]
    flag: float
    cost: float

    @staticmethod
    def of(instance: Instance, relative: float | None = None) -> "Tolerance":
        """Scale a relative tolerance to an instance. Giving one lifts the default's cap of half a unit."""
        cap = 0.5 if relative is None else float("inf")
        relative = DEFAULT if relative is None else limits.non_negative(relative, "the tolerance")
        if relative >= 0.5:
            raise InputError(f"a tolerance of {relative:g} would pass almost any plan. It is a share: try 1e-4.")
        # The floors keep floating-point error out of the verdict, even at a tolerance of 0.
        time = max(max(relative, 1e-9) * max(instance.period_lengths), 1e-14 * instance.boundaries[-1], 1e-100)
        totals = {product.name: fsum(product.demand) for product in instance.products}
        quantity = {name: max(min(relative * total, cap), 1e-6, 1e-13 * total) for name, total in totals.items()}
        return Tolerance(time, quantity, flag=max(relative, 1e-12), cost=max(10 * relative, 1e-11))
