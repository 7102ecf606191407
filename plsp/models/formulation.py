"""What each formulation declares about itself, and what building one gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple, TypeAlias

from plsp.errors import quoted
from plsp.instance import Instance
from plsp.models.scaled import EPSILON, ScaledInstance

# Pyomo ships no types.
Model: TypeAlias = Any
Term: TypeAlias = Any

# Which plans a model searches, from the narrowest rule to the widest. Each admits all plans of those before it.
RULES = {
    "whole": "at most one setup in a period, wholly inside it",
    "one-touch": "no period holds parts of two setups",
    "one-start": "at most one setup starts in a period",
    "free": "whatever the machine can do",
}


class Feature(Enum):
    """What an instance may have beyond the textbook's plant."""

    UNEQUAL_PERIODS = "unequal or closed periods"
    CHANGEOVERS = "changeovers that depend on the previous product"
    LONG_SETUPS = "a setup that is longer than a period"


class BuiltModel(NamedTuple):
    """A formulation, built for one instance.

    Attributes:
        pyomo: The model. Its `quantity`, `stock`, `setup` and `setup_time` are in the user's units.
        scaled: The instance, in the units of the model's other variables.
        setup_choices: How many setups there are to choose from, if the model can start from a sequence of lots. That
            measures how hard it is. None for a model that cannot.
    """

    pyomo: Model
    scaled: ScaledInstance
    setup_choices: int | None = None


@dataclass(frozen=True)
class Formulation:
    """A MIP model of the problem.

    Attributes:
        name: As the user gives it.
        rule: One of `RULES`.
        supports: The features that it can express. It refuses an instance with any other.
        build: Takes the instance, and whether to add the cuts.
    """

    name: str
    rule: str
    supports: frozenset[Feature]
    build: Callable[[ScaledInstance, bool], BuiltModel]


def features_of(instance: Instance) -> Iterator[tuple[Feature, str]]:
    """Each feature that an instance has, and words for it."""
    longest = max(instance.period_lengths)
    if not longest or min(instance.period_lengths) < longest * (1 - EPSILON):
        yield Feature.UNEQUAL_PERIODS, Feature.UNEQUAL_PERIODS.value
    if instance.changeovers:
        yield Feature.CHANGEOVERS, Feature.CHANGEOVERS.value
    for product in instance.products:
        if product.setup_time > longest * (1 + EPSILON):
            yield Feature.LONG_SETUPS, f"{Feature.LONG_SETUPS.value}, as that of {quoted(product.name)} is"
            return
