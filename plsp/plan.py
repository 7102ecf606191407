"""A plan: what to make in which period, and whatever else its formulation decided."""

from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from plsp import limits
from plsp.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

REQUIRED_COLUMNS = ("period", "product", "quantity")
OPTIONAL_COLUMNS = ("setup_time", "sequence", "setup", "stock")
# Those that a model's variables can give.
MODEL_COLUMNS = ("quantity", "stock", "setup", "setup_time")
# Marks a DataFrame of ours, whose period numbers mean the same whatever the instance's labels and gaps.
PERIODS_ARE_POSITIONS = "plsp periods are positions"


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a plan. None is a blank cell."""

    period: int
    product: str
    quantity: float = 0.0
    setup_time: float | None = None
    sequence: float | None = None
    setup: float | None = None
    stock: float | None = None

    def __post_init__(self) -> None:
        # Plain floats only: one float32 would drag the machine's whole clock down to its precision.
        for column in ("quantity", *OPTIONAL_COLUMNS):
            if (value := getattr(self, column)) is not None or column == "quantity":
                object.__setattr__(self, column, limits.finite(value, column))
        if type(self.period) is not int:
            if not limits.finite(self.period, "period").is_integer():
                raise InputError(f"period is {self.period}. Write a whole number, counting from 1.")
            object.__setattr__(self, "period", int(self.period))


@dataclass(frozen=True)
class Plan:
    """The rows of a plan, and the cost that its author claims, if any.

    `notes` say what was chosen where its file left something open.
    """

    rows: tuple[Row, ...]
    claimed_cost: float | None = None
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    _printed_digits: int | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", limits.listed(self.rows, "the plan", limits.MAX_ROWS, Row))
        if self.claimed_cost is not None:
            object.__setattr__(self, "claimed_cost", limits.finite(self.claimed_cost, "the claimed cost"))

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The required columns, and each optional one that some row fills in."""
        stated = [name for name in OPTIONAL_COLUMNS if set(map(attrgetter(name), self.rows)) - {None}]
        return (*REQUIRED_COLUMNS, *stated)

    def to_records(self) -> list[dict[str, Any]]:
        """A dict for each row, with the columns that the plan states."""
        columns = self.columns
        return [{name: getattr(row, name) for name in columns} for row in self.rows]

    def to_frame(self) -> "pd.DataFrame":
        """The plan as a long table, with periods by number."""
        import pandas as pd

        columns = self.columns
        frame = pd.DataFrame(self.to_records(), columns=list(columns))
        frame = frame.astype({"period": int} | dict.fromkeys(columns[2:], float))
        frame.attrs[PERIODS_ARE_POSITIONS] = True
        return frame


def printed_digits(plan: Plan) -> int | None:
    """The significant digits to which a solver's file rounded the plan's numbers, if it did."""
    return plan._printed_digits
