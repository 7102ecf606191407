"""A machine with every default filled in: its clock, what it makes how fast, and its setups. A replay needs no more."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from plsp import by_period
from plsp.by_period import ByPeriod
from plsp.machine import OVERRIDES, Changeover, Machine, MachineProduct
from plsp.product import Product


class Setup(NamedTuple):
    """What one setup takes."""

    time: float
    cost: float


@dataclass(frozen=True)
class ResolvedMachine:
    """It knows nothing of demand or stock. `machines_of` gives an instance's.

    Attributes:
        name: None for the only machine of an instance that lists none.
        period_lengths: The working time in each period.
        initial_setup: The product that it starts set up for. None is a cold machine.
        setup_remaining: The time that this setup still needs at the start. Usually 0.
        unit_time: For each product that it can make, in the instance's order, the time for one unit.
        own_setup: Each product's setup, where no changeover overrides it.
        changeovers: The setups that depend on the product before, by (origin, target).
        min_lot: For the products that have one above 0.
        batch_size: For the products that have one.
        unit_cost: For the products that have one.
    """

    name: str | None
    period_lengths: tuple[float, ...]
    initial_setup: str | None
    setup_remaining: float
    unit_time: Mapping[str, float]
    own_setup: Mapping[str, Setup]
    changeovers: Mapping[tuple[str | None, str], Setup]
    min_lot: Mapping[str, float]
    batch_size: Mapping[str, float]
    unit_cost: Mapping[str, ByPeriod]

    @property
    def products(self) -> list[str]:
        """The names of those that it can make."""
        return list(self.unit_time)

    @property
    def all_setups(self) -> tuple[Setup, ...]:
        """The products' own, and the changeovers."""
        return (*self.own_setup.values(), *self.changeovers.values())

    @cached_property
    def boundaries(self) -> tuple[float, ...]:
        """Period `t` runs from `boundaries[t - 1]` to `boundaries[t]`."""
        return tuple(accumulate(self.period_lengths, initial=0.0))

    def setup(self, origin: str | None, target: str) -> Setup:
        """The setup for `target`, when the last finished one was for `origin`. None is a cold machine."""
        return self.changeovers.get((origin, target)) or self.own_setup[target]

    def time_under_way(self, period: int) -> float:
        """How much of a period goes to the setup that is under way at the start."""
        return max(min(self.setup_remaining, self.boundaries[period]) - self.boundaries[period - 1], 0.0)


def resolve(
    machine: Machine, products: Sequence[Product], period_lengths: tuple[float, ...], changeovers: Sequence[Changeover]
) -> ResolvedMachine:
    """A machine as it is stated, with the instance's products, periods and changeovers where it has none of its own."""
    if machine.products is not None:
        listed = {each.name: each for each in machine.products}
        products = [_as_made_here(product, listed[product.name]) for product in products if product.name in listed]
    if machine.period_length is not None:
        period_lengths = by_period.spread(machine.period_length, len(period_lengths))
    if machine.changeovers is not None:
        changeovers = machine.changeovers
    unit_time = {product.name: product.unit_time for product in products}
    return ResolvedMachine(
        name=machine.name,
        period_lengths=period_lengths,
        initial_setup=machine.initial_setup,
        setup_remaining=machine.setup_remaining or 0.0,
        unit_time=unit_time,
        own_setup={product.name: Setup(product.setup_time, product.setup_cost) for product in products},
        changeovers={
            (each.from_product, each.to_product): Setup(each.time, each.cost)
            for each in changeovers
            if each.from_product in unit_time and each.to_product in unit_time
        },
        min_lot={product.name: product.min_lot for product in products if product.min_lot},
        batch_size={product.name: product.batch_size for product in products if product.batch_size},
        unit_cost={product.name: product.unit_cost for product in products if product.unit_cost is not None},
    )


def _as_made_here(product: Product, own: MachineProduct) -> Product:
    overrides = {key: getattr(own, key) for key in OVERRIDES if getattr(own, key) is not None}
    return replace(product, **overrides) if overrides else product
