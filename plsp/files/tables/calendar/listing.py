"""The periods that a table of demand lists, and the calendar that is made of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from plsp.errors import InputError

ADD_PERIODS = "add a table of periods with these as labels"


@dataclass(frozen=True)
class Listing:
    """How a table of demand names its periods.

    Attributes:
        place_of: Each distinct cell that names a period, in the file's order, and where it first stands.
        is_wide: The table has a column for each period or for each product, and not a row for each order.
        is_complete: Every product has every period.
        states_a_zero: Some demand is written as 0.
        orders_by_product: For each product, its periods' cells in the file's order.
    """

    place_of: Mapping[str, str]
    is_wide: bool
    is_complete: bool
    states_a_zero: bool
    orders_by_product: Sequence[Sequence[str]]

    @property
    def cells(self) -> list[str]:
        """In the file's order."""
        return list(self.place_of)

    @property
    def is_list_of_orders(self) -> bool:
        """Such a table cannot show a period with no demand. Any other leaves a period out on purpose."""
        return not self.is_wide and not self.states_a_zero

    def refusal(self, cell: str, message: str) -> InputError:
        """An error at the place of a cell."""
        return InputError(f"{self.place_of[cell]}: {message}")


@dataclass(frozen=True)
class Calendar:
    """The periods of an instance that has no table of them.

    Attributes:
        count: How many there are.
        labels: None where they only have numbers.
        period_of: The period of each cell of the listing. One that lies after the setting `end` has none.
        periods_were_added: There are labelled periods that the listing lacks.
        label_of_number: See `Conventions`.
        early: The cells that lie before the setting `start`, and were put in the first period.
    """

    count: int
    labels: tuple[str, ...] | None
    period_of: Mapping[str, int]
    periods_were_added: bool = False
    label_of_number: Mapping[int, str] = field(default_factory=dict)
    early: tuple[str, ...] = ()

    @staticmethod
    def as_listed(cells: Sequence[str]) -> "Calendar":
        """A period for each cell, in this order."""
        return Calendar(len(cells), tuple(cells), {cell: period for period, cell in enumerate(cells, 1)})
