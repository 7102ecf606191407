"""What makes a plan's rows well-formed. Whether the machine can run them is the validator's question."""

from collections.abc import Callable, Sequence

from plsp import limits
from plsp.errors import InputError, quoted
from plsp.instance import Instance
from plsp.plan import Row
from plsp.tolerance import Tolerance


def is_lot(row: Row, tolerance: Tolerance) -> bool:
    """Whether the row's quantity is more than noise."""
    return row.quantity > tolerance.lot[row.product]


def is_work(row: Row, tolerance: Tolerance) -> bool:
    """Whether the row gives the machine something to do."""
    return is_lot(row, tolerance) or (row.setup_time or 0.0) > tolerance.time


def check_rows(
    rows: Sequence[Row],
    instance: Instance,
    tolerance: Tolerance,
    place: Callable[[int], str] = lambda index: f"plan row {index + 1}",
) -> None:
    """Raise InputError at the first malformed row. `place` says where the row with an index came from."""
    numbered = {row.period for row in rows if row.sequence is not None}
    seen: dict[tuple[int, str | float], int] = {}
    for index, row in enumerate(rows):
        try:
            check_row(row, instance, tolerance)
            if row.sequence is None and row.period in numbered and is_work(row, tolerance):
                raise InputError(
                    f"sequence is blank, but other rows of period {row.period} have one. "
                    "Number all of a period's lots and setups, or none."
                )
            first = seen.setdefault((row.period, row.product if row.sequence is None else row.sequence), index)
            if first != index:
                raise duplicate(row, place(first))
        except InputError as error:
            raise InputError(f"{place(index)}: {error}") from None


def duplicate(row: Row, other: str) -> InputError:
    """For a row that repeats the one at the place `other`."""
    if row.sequence is None:
        return InputError(
            f"duplicate row: {quoted(row.product)} already has one in period {row.period} ({other}). "
            "Merge the two, or give each a number in a sequence column."
        )
    return InputError(
        f"duplicate sequence: {row.sequence:g} is already taken in period {row.period} ({other}). "
        "Give each row its own number, or leave it blank where the row has no work."
    )


def check_row(row: Row, instance: Instance, tolerance: Tolerance) -> None:
    """Raise InputError if a row is malformed in itself."""
    instance.product(row.product)
    if not 1 <= row.period <= len(instance.period_lengths):
        raise InputError(
            f"period {quoted(row.period)} is outside the horizon. Periods count from 1 to {len(instance.periods)}."
        )
    if row.quantity < -tolerance.quantity[row.product]:
        limits.non_negative(row.quantity, "quantity")
    if row.setup_time is not None and row.setup_time < -tolerance.time:
        limits.non_negative(row.setup_time, "setup_time")
    if row.sequence is not None:
        limits.non_negative(row.sequence, "sequence")
    if row.setup is not None and not -tolerance.flag <= row.setup <= 1 + tolerance.flag:
        raise InputError(f"setup is {row.setup:g}, but it is a flag. Write 0 or 1; a duration goes in setup_time.")
