"""What each formulation declares about itself, and what building one gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple, TypeAlias

from plsp.errors import quoted
from plsp.instance import Instance, keys_of_format_2
from plsp.models.scaled import EPSILON, ScaledInstance
from plsp.plan import Plan
from plsp.words import joined

# Pyomo ships no types.
Model: TypeAlias = Any
Term: TypeAlias = Any
# For each column of a plan, its terms by product and period, or by machine, product and period.
Columns: TypeAlias = dict[str, dict[tuple[Any, ...], Term]]


class Feature(Enum):
    """What an instance may have beyond the textbook's plant."""

    UNEQUAL_PERIODS = "unequal or closed periods"
    CHANGEOVERS = "changeovers that depend on the previous product"
    LONG_SETUPS = "a setup that is longer than a period"
    FORMAT_2 = "backlog, limits on stock and lots, prices by period, a setup under way, or machines"


class BuiltModel(NamedTuple):
    """A formulation, built for one instance.

    Attributes:
        pyomo: The model. Its `quantity` and `stock`, and any `setup` and `setup_time`, are in the user's units.
        scaled: The instance, in the units of the model's other variables. The linked model has units of its own.
        setup_choices: How many setups there are to choose from, if the model can start from a sequence of lots. That
            measures how hard it is. None for a model that cannot.
        arrivals: For such a model, the variables that choose its setups.
        read_plan: Gives the plan at the variables' values, if `read_back` cannot.
        columns: Gives the terms of an exported plan, if they are not those four. It may add to the block that it gets.
    """

    pyomo: Model
    scaled: ScaledInstance | None = None
    setup_choices: int | None = None
    arrivals: Term = None
    read_plan: Callable[[], Plan] | None = None
    columns: Callable[[Model], Columns] | None = None


@dataclass(frozen=True)
class Formulation:
    """A MIP model of the problem.

    Attributes:
        name: As the user gives it.
        rule: One of those in `plsp.rules`.
        supports: The features that it can express. It refuses an instance with any other.
        build: Takes the instance, and whether to add the cuts.
    """

    name: str
    rule: str
    supports: frozenset[Feature]
    build: Callable[[ScaledInstance, bool], BuiltModel]


def features_of(instance: Instance) -> Iterator[tuple[Feature, str]]:
    """Each feature that an instance has, and words for it."""
    if keys := keys_of_format_2(instance):
        yield Feature.FORMAT_2, joined(keys)
    longest = max(instance.period_lengths)
    if not longest or min(instance.period_lengths) < longest * (1 - EPSILON):
        yield Feature.UNEQUAL_PERIODS, Feature.UNEQUAL_PERIODS.value
    if instance.changeovers:
        yield Feature.CHANGEOVERS, Feature.CHANGEOVERS.value
    for product in instance.products:
        if product.setup_time > longest * (1 + EPSILON):
            yield Feature.LONG_SETUPS, f"{Feature.LONG_SETUPS.value}, as that of {quoted(product.name)} is"
            return
