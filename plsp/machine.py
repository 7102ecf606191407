"""Machines and their changeovers, as an instance states them. `resolved_machine` fills in what they leave out."""

from dataclasses import dataclass

from plsp import by_period, limits
from plsp.by_period import ByPeriod
from plsp.errors import InputError, quoted
from plsp.product import checked_value

# The keys of a product that a machine may have values of its own for.
OVERRIDES = ("unit_time", "setup_time", "setup_cost", "unit_cost", "min_lot", "batch_size")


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
class MachineProduct:
    """A product that a machine can make. Where a value is None, the product's own holds.

    Attributes:
        name: That of one of the instance's products.
        unit_time: The time that one unit takes on this machine.
        setup_time: The time that its setup takes there.
        setup_cost: What that setup costs.
        unit_cost: The cost of making one unit there: one number, or one for each period.
        min_lot: The least that a run makes there. 0 lifts the product's own minimum.
        batch_size: Each row's quantity on this machine is a whole multiple of it.

    Raises:
        InputError: For a value that a `Product` would refuse.

    Examples:
        >>> plsp.MachineProduct("Nut", unit_time=6).unit_time
        6.0
    """

    name: str
    unit_time: float | None = None
    setup_time: float | None = None
    setup_cost: float | None = None
    unit_cost: ByPeriod | None = None
    min_lot: float | None = None
    batch_size: float | None = None

    def __post_init__(self) -> None:
        limits.text(self.name, "name")
        for key in OVERRIDES:
            if getattr(self, key) is not None:
                object.__setattr__(self, key, checked_value(key, getattr(self, key)))


@dataclass(frozen=True)
class Machine:
    """One of several parallel machines. Each has its own clock and setups; they share the periods and the stock.

    Attributes:
        name: Unique within the instance.
        period_length: Its working time: one number, or one for each period. None is the instance's.
        initial_setup: The product that it starts set up for. None is a cold machine.
        setup_remaining: The time that this setup still needs at the start, if it is under way.
        changeovers: Its own, which replace all of the instance's. None is the instance's.
        products: A `MachineProduct`, or just the name, for each product that it can make. None is all.

    Raises:
        InputError: For a negative time, a blank name, or an empty list of products.

    Examples:
        >>> from dataclasses import replace
        >>> old = plsp.Machine("Old line", initial_setup="Bolt")
        >>> new = plsp.Machine("New line", period_length=240, products=[plsp.MachineProduct("Nut", unit_time=1)])
        >>> plant = replace(plsp.read_instance("instance.json"), initial_setup=None, machines=[old, new])
        >>> lots = [plsp.Row(1, "Bolt", 200), plsp.Row(2, "Bolt", 200), plsp.Row(5, "Nut", 230, machine="New line")]
        >>> [(each.code, each.machine) for each in plsp.validate(plant, plsp.Plan(lots)).findings]
        [('no-time-for-setup', 'New line')]
    """

    name: str
    period_length: ByPeriod | None = None
    initial_setup: str | None = None
    setup_remaining: float | None = None
    changeovers: tuple[Changeover, ...] | None = None
    products: tuple[MachineProduct, ...] | None = None

    def __post_init__(self) -> None:
        limits.text(self.name, "name")
        if self.period_length is not None:
            object.__setattr__(self, "period_length", by_period.checked(self.period_length, "period_length"))
        object.__setattr__(self, "setup_remaining", checked_start(self.initial_setup, self.setup_remaining))
        if self.changeovers is not None:
            changeovers = limits.listed(self.changeovers, "changeovers", limits.MAX_ROWS, Changeover)
            object.__setattr__(self, "changeovers", changeovers)
        if self.products is not None:
            given = limits.listed(self.products, "products", limits.MAX_PRODUCTS)
            named = (MachineProduct(each) if isinstance(each, str) else each for each in given)
            products = limits.listed(named, "products", limits.MAX_PRODUCTS, MachineProduct)
            object.__setattr__(self, "products", products)
            if not products:
                raise InputError("products is empty. List what the machine can make, or leave it out if that is all.")


def checked_start(initial_setup: str | None, setup_remaining: float | None) -> float | None:
    """Check how a machine starts, and give `setup_remaining` as a float."""
    if initial_setup is not None:
        limits.text(initial_setup, "initial_setup")
    if setup_remaining is None:
        return None
    remaining = limits.non_negative(setup_remaining, "setup_remaining")
    if remaining and initial_setup is None:
        raise InputError(
            f"setup_remaining is {remaining:g}, but there is no initial_setup. "
            "Name the product whose setup is under way, or remove setup_remaining."
        )
    return remaining
