"""The problem: one machine, its products and its periods, in the user's own units."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any

import plsp
from plsp import limits
from plsp.conventions import Conventions
from plsp.errors import InputError, located, quoted, suggestion
from plsp.machine import Machine, Setup

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Product:
    """One product. `demand[0]` is the demand of period 1."""

    name: str
    unit_time: float
    setup_time: float
    setup_cost: float
    holding_cost: float
    demand: tuple[float, ...]
    initial_stock: float = 0.0

    def __post_init__(self) -> None:
        limits.text(self.name, "name")
        for key in ("unit_time", "setup_time", "setup_cost", "holding_cost", "initial_stock"):
            object.__setattr__(self, key, limits.non_negative(getattr(self, key), key))
        if self.unit_time < 1 / limits.MAX_NUMBER:
            raise InputError(f"unit_time is {self.unit_time:g}. Write the time that one unit takes, above 0.")
        object.__setattr__(self, "demand", limits.per_period(self.demand, "demand"))


@dataclass(frozen=True)
class Changeover:
    """The setup for `to_product` when the last finished setup was for `from_product`."""

    from_product: str
    to_product: str
    time: float
    cost: float

    def __post_init__(self) -> None:
        limits.text(self.from_product, "from")
        limits.text(self.to_product, "to")
        for key in ("time", "cost"):
            object.__setattr__(self, key, limits.non_negative(getattr(self, key), key))
        if self.from_product == self.to_product and (self.time or self.cost):
            raise InputError(
                f"it goes from {quoted(self.from_product)} to itself, but the machine keeps its setup. Remove it."
            )


@dataclass(frozen=True)
class Instance:
    """A lot-sizing problem. It checks itself when made, also by `dataclasses.replace`.

    `notes` say what was chosen where its files left something open.
    """

    products: tuple[Product, ...]
    period_lengths: tuple[float, ...]
    initial_setup: str | None = None
    changeovers: tuple[Changeover, ...] = ()
    period_labels: tuple[str, ...] | None = None
    name: str = ""
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    _conventions: Conventions = field(default_factory=Conventions, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "products", limits.listed(self.products, "products", limits.MAX_PRODUCTS, Product))
        object.__setattr__(self, "period_lengths", limits.per_period(self.period_lengths, "period_length"))
        object.__setattr__(
            self, "changeovers", limits.listed(self.changeovers, "changeovers", limits.MAX_ROWS, Changeover)
        )
        if self.name != "":
            limits.text(self.name, "name")
        self._check_products()
        self._check_setups()
        if self.period_labels is not None:
            self._check_labels()

    @property
    def periods(self) -> range:
        """The period numbers, from 1."""
        return range(1, len(self.period_lengths) + 1)

    @cached_property
    def boundaries(self) -> tuple[float, ...]:
        """Period `t` runs from `boundaries[t - 1]` to `boundaries[t]`."""
        return self._machine.boundaries

    def product(self, name: str) -> Product:
        """The product of that name."""
        try:
            return self._by_name[name]
        except KeyError:
            hint = suggestion(str(name), self._by_name)
            raise InputError(f"the instance has no product {quoted(name)}. {hint}") from None

    def setup(self, origin: str | None, target: str) -> tuple[float, float]:
        """Time and cost of a setup for `target`, when the last finished one was for `origin` (None: cold)."""
        time, cost = self._machine.setup(origin, self.product(target).name)
        return time, cost

    def to_dict(self) -> dict[str, Any]:
        """The instance as its JSON file holds it."""
        return plsp._instance_to_dict(self)

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "Instance":
        """The reverse of `to_dict`."""
        return plsp._instance_from_dict(data)

    def to_frames(self) -> "dict[str, pd.DataFrame]":
        """The tables `products`, `demand`, `periods` and `changeovers`."""
        return plsp._instance_to_frames(self)

    @staticmethod
    def from_frames(
        products: "pd.DataFrame",
        demand: "pd.DataFrame",
        periods: "pd.DataFrame | float | timedelta",
        changeovers: "pd.DataFrame | None" = None,
        *,
        name: str = "",
        settings: Mapping[str, object] | None = None,
    ) -> "Instance":
        """The reverse of `to_frames`. `periods` may be one length for all.

        `settings` are those of a workbook, as in {"calendar": "weeks", "start": "2027-01-04"}.
        """
        return plsp._instance_from_frames(products, demand, periods, changeovers, name, settings or {})

    @cached_property
    def _by_name(self) -> dict[str, Product]:
        return {product.name: product for product in self.products}

    @cached_property
    def _machine(self) -> Machine:
        return Machine(
            period_lengths=self.period_lengths,
            initial_setup=self.initial_setup,
            unit_time={product.name: product.unit_time for product in self.products},
            own_setup={product.name: Setup(product.setup_time, product.setup_cost) for product in self.products},
            changeovers={
                (each.from_product, each.to_product): Setup(each.time, each.cost) for each in self.changeovers
            },
        )

    def _check_products(self) -> None:
        if not self.products:
            raise InputError("products is empty. List at least one product.")
        _check_distinct((product.name for product in self.products), "products are named")
        for product in self.products:
            if not product.demand:
                raise InputError(f"demand of {quoted(product.name)} is empty. Give one number for each period.")
            if len(product.demand) != len(self.period_lengths):
                raise InputError(
                    f"demand of {quoted(product.name)} covers {len(product.demand)} period(s), but the instance has "
                    f"{len(self.period_lengths)}. Give every demand list, and period_length if it is a list, "
                    "one number for each period."
                )

    def _check_setups(self) -> None:
        if self.initial_setup is not None:
            limits.text(self.initial_setup, "initial_setup")
            with located("initial_setup"):
                self.product(self.initial_setup)
        pairs = set()
        for index, each in enumerate(self.changeovers):
            with located(f"changeovers[{index}]"):
                pair = self.product(each.from_product).name, self.product(each.to_product).name
                if pair in pairs:
                    raise InputError(f"{quoted(pair[0])} to {quoted(pair[1])} is listed twice. Keep one.")
                pairs.add(pair)
        # The zero diagonal of a full matrix must not make it free to regain a setup that was destroyed.
        real = tuple(each for each in self.changeovers if each.from_product != each.to_product)
        object.__setattr__(self, "changeovers", real)

    def _check_labels(self) -> None:
        given = limits.listed(self.period_labels, "period_labels", limits.MAX_PERIODS)
        labels = tuple(limits.text(label, f"period_labels[{index}]") for index, label in enumerate(given))
        if len(labels) != len(self.period_lengths):
            raise InputError(
                f"period_labels has {len(labels)} label(s) for {len(self.period_lengths)} period(s). "
                "Give one for each period."
            )
        _check_distinct(labels, "period_labels are")
        object.__setattr__(self, "period_labels", labels)


def machine_of(instance: Instance) -> Machine:
    """The instance's machine, without its demand and stock."""
    return instance._machine


def conventions_of(instance: Instance) -> Conventions:
    """They are for the readers of files, and no part of the public instance."""
    return instance._conventions


def _check_distinct(names: Iterable[str], what: str) -> None:
    # Tables are read without the spaces around a cell, so those cannot tell two names apart.
    seen = set()
    for name in map(str.strip, names):
        if name in seen:
            raise InputError(f"two {what} {quoted(name)}. Rename one.")
        seen.add(name)
