"""How much of an instance the charts show one by one, and how the rest is grouped."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import ceil

from plsp import Instance, words

MAX_PRODUCTS = 30
MAX_PERIODS = 365


@dataclass(frozen=True)
class Scope:
    """The rows and groups of periods that charts draw. `shown` has the positions of the products that get a row."""

    instance: Instance
    shown: tuple[int, ...]

    @staticmethod
    def of(instance: Instance, importance: Callable[[int], tuple[float, ...]]) -> "Scope":
        """The scope that shows the most important products, in the instance's order. `importance` takes a position."""
        ranked = sorted(range(len(instance.products)), key=importance, reverse=True)
        return Scope(instance, tuple(sorted(ranked[:MAX_PRODUCTS])))

    @property
    def left_out(self) -> int:
        """How many products have no row of their own."""
        return len(self.instance.products) - len(self.shown)

    @cached_property
    def names(self) -> list[str]:
        """The rows: the products shown, and one for all others."""
        names = [self.instance.products[position].name for position in self.shown]
        if self.left_out:
            names.append(words.count(self.left_out, "other"))
        return names

    def row(self, product: str | None) -> int:
        """The row that a product is drawn in."""
        return self._rows.get(product, len(self.shown))

    @property
    def step(self) -> int:
        """How many periods make one group."""
        return ceil(len(self.instance.periods) / MAX_PERIODS)

    @cached_property
    def groups(self) -> list[range]:
        """The periods, in groups of `step`."""
        periods = self.instance.periods
        return [periods[start : start + self.step] for start in range(0, len(periods), self.step)]

    def group_index(self, period: int) -> int:
        """The position in `groups` of the group that holds a period."""
        return (period - 1) // self.step

    def times(self, periods: range) -> tuple[float, float]:
        """When these periods start and end."""
        return self.instance.boundaries[periods[0] - 1], self.instance.boundaries[periods[-1]]

    def when(self, periods: range) -> str:
        """Such as "period 4 (Jan 7)" or "periods 4 to 6"."""
        first, last = periods[0], periods[-1]
        if first == last:
            return words.period(self.instance, first)
        text = f"periods {first} to {last}"
        if labels := self.instance.period_labels:
            text += f" ({labels[first - 1]} to {labels[last - 1]})"
        return text

    @cached_property
    def _rows(self) -> dict[str | None, int]:
        return {self.instance.products[position].name: row for row, position in enumerate(self.shown)}
