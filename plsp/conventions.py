"""What an instance's tables settled, and every table that goes with them has to follow."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Conventions:
    """All are empty for an instance from JSON or from Python.

    Attributes:
        periods_were_added: The calendar has periods that the demand does not list.
        label_of_number: The period that a bare number in a plan names, where that is not its position. If demand lists
            weeks 1 and 3 and we added week 2, then 2 names week 3. If its columns are 51, 52 and 1, then 1 names the
            third.
        numbers_may_count_all: A plan with a number beyond those of the listed periods counts the added ones too.
        time_unit: The unit of the instance's times, where it is known. A time such as 2:30 needs it.
        unit_of_product: The unit that each product's demand was given in, such as "PC".
    """

    periods_were_added: bool = False
    label_of_number: Mapping[int, str] = field(default_factory=dict)
    numbers_may_count_all: bool = False
    time_unit: str | None = None
    unit_of_product: Mapping[str, str] = field(default_factory=dict)
