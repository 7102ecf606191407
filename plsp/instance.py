"""The problem: products, periods and one or more machines, in the user's own units."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any

import plsp
from plsp import consistency, limits
from plsp.conventions import Conventions
from plsp.errors import InputError, quoted, suggestion
from plsp.machine import Changeover, Machine, checked_start
from plsp.product import OPTIONAL_KEYS, Product
from plsp.resolved_machine import ResolvedMachine, resolve

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Instance:
    """A lot-sizing problem: its products, its periods, and one machine or several.

    It is frozen. Make a variant with `dataclasses.replace`, which checks it again.

    Attributes:
        products: At least one `Product`, each with a demand for every period.
        period_lengths: The machine's working time in each period. 0 is a closed period. With `machines`, this and
            `changeovers` are the default for each.
        initial_setup: The product that the machine starts set up for. None is a cold machine.
        changeovers: A `Changeover` for each pair whose setup differs from the product's own.
        period_labels: A name for each period, such as "2027-W01", for plans and messages.
        name: Any text, for the titles of reports.
        setup_remaining: The time that the initial setup still needs at the start, if it is under way. The machine
            finishes it first, at no cost.
        backlog_at_end: Whether a product with a `backlog_cost` may close the last period with backlog.
        machines: A `Machine` for each of several parallel ones, which then have the initial setups. None is one
            machine, with no name.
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
    setup_remaining: float | None = field(default=None, kw_only=True)
    backlog_at_end: bool = field(default=False, kw_only=True)
    machines: tuple[Machine, ...] | None = field(default=None, kw_only=True)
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
        if not isinstance(self.backlog_at_end, bool):
            raise InputError(f"backlog_at_end is {quoted(self.backlog_at_end)}. Write true or false.")
        periods = len(self.period_lengths)
        consistency.check_products(self.products, periods)
        if self.machines is not None:
            consistency.check_no_start_of_its_own(self.initial_setup, self.setup_remaining)
            object.__setattr__(self, "machines", consistency.checked_machines(self.machines, self._by_name, periods))
        object.__setattr__(self, "setup_remaining", checked_start(self.initial_setup, self.setup_remaining))
        consistency.check_initial_setup(self.initial_setup, self._by_name)
        object.__setattr__(self, "changeovers", consistency.checked_changeovers(self.changeovers, self._by_name))
        if self.period_labels is not None:
            object.__setattr__(self, "period_labels", consistency.checked_labels(self.period_labels, periods))

    @property
    def periods(self) -> range:
        """The period numbers, from 1."""
        return range(1, len(self.period_lengths) + 1)

    @cached_property
    def boundaries(self) -> tuple[float, ...]:
        """Period `t` runs from `boundaries[t - 1]` to `boundaries[t]`, on the clock of `period_lengths`."""
        return self._default_machine.boundaries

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
            raise consistency.unknown_product(name, self._by_name) from None

    def setup(self, origin: str | None, target: str, machine: str | None = None) -> tuple[float, float]:
        """What one setup takes: that of a changeover if the instance lists the pair, and else the product's own.

        Args:
            origin: The product of the last finished setup. None is a cold machine.
            target: The product that the setup is for.
            machine: The name of one of `machines`, whose own values then count. None gives the instance's.

        Returns:
            Its time and its cost.

        Raises:
            InputError: If `target` is no product, or none that the machine can make.

        Examples:
            >>> plsp.read_instance("instance.json").setup("Bolt", "Nut")
            (1200.0, 700.0)
        """
        on = self._default_machine if machine is None else machine_named(self, machine)
        if self.product(target).name not in on.unit_time:
            raise InputError(f"{quoted(machine)} cannot make {quoted(target)}. Ask for another machine or product.")
        time, cost = on.setup(origin, target)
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
            The tables `products`, `demand`, `periods` and `changeovers`, which `from_frames` takes. Where the instance
            needs them, there are also `settings`, `machines`, `machine_products` and `period_values`.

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
        settings: "Mapping[str, object] | pd.DataFrame | None" = None,
        machines: "pd.DataFrame | None" = None,
        machine_products: "pd.DataFrame | None" = None,
        period_values: "pd.DataFrame | None" = None,
    ) -> "Instance":
        """Make an instance from pandas DataFrames, which are read as the sheets of a workbook are.

        Args:
            products: A row for each, with `name`, `unit_time`, `setup_time`, `setup_cost` and `holding_cost`, and
                perhaps `initial_setup` and any other of a product's keys.
            demand: With `period`, `product` and `demand`; or wide; or a list of orders.
            periods: A row for each, with `length` and perhaps `label`. Or one length for all, and then the calendar
                comes from `demand`.
            changeovers: With `from`, `to`, `time` and `cost`, and perhaps `machine`.
            name: The instance's name.
            settings: The other settings of a workbook, as in `{"calendar": "weeks", "start": "2027-01-04"}`, or a
                table with `setting` and `value`.
            machines: A row for each of several, with `name`, and perhaps `period_length`, `initial_setup` and
                `setup_remaining`.
            machine_products: With `machine` and `product`, for each product that a machine can make, and any values of
                its own there. A machine with no row makes all.
            period_values: With `period`, a `product` or `machine`, and the costs, limits or `period_length` that differ
                in that period.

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
        tables = {"products": products, "demand": demand}
        optional = {
            "changeovers": changeovers,
            "machines": machines,
            "machine_products": machine_products,
            "period_values": period_values,
        }
        tables |= {title: table for title, table in optional.items() if table is not None}
        return plsp._instance_from_frames(tables, periods, name, {} if settings is None else settings)

    @cached_property
    def _by_name(self) -> dict[str, Product]:
        return {product.name: product for product in self.products}

    @cached_property
    def _default_machine(self) -> ResolvedMachine:
        """The only machine, or else one with all of the instance's defaults."""
        stated = Machine("default", initial_setup=self.initial_setup, setup_remaining=self.setup_remaining)
        return replace(resolve(stated, self.products, self.period_lengths, self.changeovers), name=None)

    @cached_property
    def _machines(self) -> dict[str | None, ResolvedMachine]:
        if self.machines is None:
            return {None: self._default_machine}
        return {
            each.name: resolve(each, self.products, self.period_lengths, self.changeovers) for each in self.machines
        }

    @cached_property
    def _makers(self) -> dict[str, list[ResolvedMachine]]:
        machines = self._machines.values()
        return {name: [each for each in machines if name in each.unit_time] for name in self._by_name}


def machines_of(instance: Instance) -> list[ResolvedMachine]:
    """The instance's machines, without demand and stock. If it lists none, it has one, whose name is None."""
    return list(instance._machines.values())


def machine_named(instance: Instance, name: str | None) -> ResolvedMachine:
    """One of `machines_of`."""
    if isinstance(name, str | None) and name in instance._machines:
        return instance._machines[name]
    if instance.machines is None:
        raise InputError(
            f"the machine is {quoted(name)}, but the instance has no machines. List them there, or leave it out here."
        )
    hint = suggestion(str(name), (each.name for each in instance.machines))
    raise InputError(f"the instance has no machine {quoted(name)}. {hint}")


def makers_of(instance: Instance, product: str) -> list[ResolvedMachine]:
    """The machines that can make a product. There is at least one."""
    return instance._makers[product]


def keys_of_format_2(instance: Instance) -> list[str]:
    """Words for each thing that the instance has and format 1 lacks, such as 'the min_lot of "Nut"'."""
    found = [key for key in ("machines", "setup_remaining") if getattr(instance, key) is not None]
    if instance.backlog_at_end:
        found.append("backlog_at_end")
    first_use: dict[str, str] = {}
    for product in instance.products:
        keys = [key for key in OPTIONAL_KEYS if getattr(product, key) is not None]
        if isinstance(product.holding_cost, tuple):
            keys.append("holding_cost by period")
        if product.initial_stock < 0:
            keys.append("initial_stock below 0")
        for key in keys:
            first_use.setdefault(key, f"the {key} of {quoted(product.name)}")
    return [*found, *first_use.values()]


def conventions_of(instance: Instance) -> Conventions:
    """They are for the readers of files, and no part of the public instance."""
    return instance._conventions
