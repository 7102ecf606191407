"""A machine: its clock, what it can make how fast, and its setups. It is all that a replay needs to know."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple


class Setup(NamedTuple):
    """What one setup takes."""

    time: float
    cost: float


@dataclass(frozen=True)
class Machine:
    """It knows nothing of demand or stock. `machine_of` gives an instance's.

    Attributes:
        period_lengths: The working time in each period.
        initial_setup: The product that it starts set up for. None is a cold machine.
        unit_time: For each product that it can make, in the instance's order, the time for one unit.
        own_setup: Each product's setup, where no changeover overrides it.
        changeovers: The setups that depend on the product before, by (origin, target).
    """

    period_lengths: tuple[float, ...]
    initial_setup: str | None
    unit_time: Mapping[str, float]
    own_setup: Mapping[str, Setup]
    changeovers: Mapping[tuple[str | None, str], Setup]

    @property
    def products(self) -> list[str]:
        """The names of those that it can make."""
        return list(self.unit_time)

    @cached_property
    def boundaries(self) -> tuple[float, ...]:
        """Period `t` runs from `boundaries[t - 1]` to `boundaries[t]`."""
        return tuple(accumulate(self.period_lengths, initial=0.0))

    def setup(self, origin: str | None, target: str) -> Setup:
        """The setup for `target`, when the last finished one was for `origin`. None is a cold machine."""
        return self.changeovers.get((origin, target)) or self.own_setup[target]
