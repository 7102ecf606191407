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
    """One product, with its demand. All times are in one unit of your choice, and so are all costs.

    Attributes:
        name: Unique within the instance. Letter case matters.
        unit_time: The time that one unit takes. It is above 0.
        setup_time: The time that a setup for this product takes. It may be longer than a period.
        setup_cost: What such a setup costs.
        holding_cost: The cost of each unit of a period's closing stock (inventory).
        demand: One number for each period, due at its end. `demand[0]` is that of period 1.
        initial_stock: The stock at the start of period 1.

    Raises:
        InputError: For a number that is negative or not finite, or a blank name.

    Examples:
        >>> bolt = plsp.Product("Bolt", unit_time=2, setup_time=90, setup_cost=300, holding_cost=0.5, demand=(100, 0))
        >>> bolt.demand
        (100.0, 0.0)
    """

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
    """A sequence-dependent setup. For one pair of products, it replaces the second one's own setup time and cost.

    Attributes:
        from_product: The product of the last finished setup.
        to_product: The product that this setup is for.
        time: How long it takes.
        cost: What it costs.

    Raises:
        InputError: For a negative number, or a time or cost from a product to itself.

    Examples:
        >>> from dataclasses import replace
        >>> quick = plsp.Changeover("Bolt", "Nut", time=600, cost=350)
        >>> instance = replace(plsp.read_instance("instance.json"), changeovers=[quick])
        >>> instance.setup("Bolt", "Nut"), instance.setup(None, "Nut")
        ((600.0, 350.0), (1200.0, 700.0))
    """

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
    """A lot-sizing problem: one machine, its products and its periods.

    It is frozen. Make a variant with `dataclasses.replace`, which checks it again.

    Attributes:
        products: At least one `Product`, each with a demand for every period.
        period_lengths: The machine's working time in each period. 0 is a closed period.
        initial_setup: The product that the machine starts set up for. None is a cold machine.
        changeovers: A `Changeover` for each pair whose setup differs from the product's own.
        period_labels: A name for each period, such as "2027-W01", for plans and messages.
        name: Any text, for the titles of reports.
        notes: What was chosen where its files left something open. They take no part in comparing instances.

    Raises:
        InputError: Where these do not fit together, such as a demand with too few periods.

    Examples:
        >>> bolt = plsp.Product("Bolt", unit_time=2, setup_time=90, setup_cost=300, holding_cost=0.5, demand=(100, 0))
        >>> instance = plsp.Instance(products=[bolt], period_lengths=[480, 480])
        >>> instance.periods, instance.boundaries
        (range(1, 3), (0.0, 480.0, 960.0))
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
        """Find a product.

        Args:
            name: Its name, in the same letter case.

        Returns:
            The product of that name.

        Raises:
            InputError: If there is none. The message suggests the nearest.

        Examples:
            >>> plsp.read_instance("instance.json").product("Nut").setup_time
            1200.0
        """
        try:
            return self._by_name[name]
        except KeyError:
            hint = suggestion(str(name), self._by_name)
            raise InputError(f"the instance has no product {quoted(name)}. {hint}") from None

    def setup(self, origin: str | None, target: str) -> tuple[float, float]:
        """What one setup takes: that of a changeover if the instance lists the pair, and else the product's own.

        Args:
            origin: The product of the last finished setup. None is a cold machine.
            target: The product that the setup is for.

        Returns:
            Its time and its cost.

        Raises:
            InputError: If `target` is no product.

        Examples:
            >>> plsp.read_instance("instance.json").setup("Bolt", "Nut")
            (1200.0, 700.0)
        """
        time, cost = self._machine.setup(origin, self.product(target).name)
        return time, cost

    def to_dict(self) -> dict[str, Any]:
        """The instance as its JSON file holds it.

        Returns:
            Plain dicts, lists and numbers, which `from_dict` takes.

        Examples:
            >>> plsp.read_instance("instance.json").to_dict()["period_length"]
            480
        """
        return plsp._instance_to_dict(self)

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "Instance":
        """Make an instance from the content of its JSON file.

        Args:
            data: With the keys `period_length` and `products`, and perhaps the optional ones.

        Returns:
            The instance.

        Raises:
            InputError: For a key that is unknown or missing, or a bad value. The message names it.

        Examples:
            >>> data = plsp.read_instance("instance.json").to_dict()
            >>> plsp.Instance.from_dict(data | {"period_length": 600}).period_lengths[0]
            600.0
        """
        return plsp._instance_from_dict(data)

    def to_frames(self) -> "dict[str, pd.DataFrame]":
        """The instance as pandas DataFrames.

        Returns:
            The tables `products`, `demand`, `periods` and `changeovers`, which `from_frames` takes.

        Examples:
            >>> list(plsp.read_instance("instance.json").to_frames()["demand"].columns)
            ['period', 'product', 'demand']
        """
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
        """Make an instance from pandas DataFrames, which are read as the sheets of a workbook are.

        Args:
            products: A row for each, with `name`, `unit_time`, `setup_time`, `setup_cost` and `holding_cost`, and
                perhaps `initial_stock` and `initial_setup`.
            demand: With `period`, `product` and `demand`; or wide; or a list of orders.
            periods: A row for each, with `length` and perhaps `label`. Or one length for all, and then the calendar
                comes from `demand`.
            changeovers: With `from`, `to`, `time` and `cost`.
            name: The instance's name.
            settings: The other settings of a workbook, as in `{"calendar": "weeks", "start": "2027-01-04"}`.

        Returns:
            The instance, with `notes` on what the tables left open.

        Raises:
            InputError: For a table that cannot be read. The message names its row or column.

        Examples:
            >>> import pandas as pd
            >>> products = plsp.read_instance("instance.json").to_frames()["products"]
            >>> orders = pd.DataFrame({"period": ["2027-W03", "2027-W01"], "product": "Nut", "demand": [80, 150]})
            >>> plsp.Instance.from_frames(products, orders, 2400).product("Nut").demand
            (150.0, 0.0, 80.0)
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
