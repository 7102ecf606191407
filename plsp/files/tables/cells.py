"""A cell is text. A few kinds of text remember more of where they came from."""

from datetime import date, datetime, time, timedelta
from numbers import Real

# A spreadsheet runs a cell that starts with one of these as a formula; a leading apostrophe stops it.
_FORMULA_START = ("=", "+", "-", "@")
_SPELLINGS = {"qty": "quantity", "products": "product", "periods": "period"}


class Stored(str):
    """The text of a cell that a workbook or DataFrame holds as a number, and that can mean nothing else."""

    __slots__ = ()


class Unreadable(str):
    """A cell that has no value to give. Its text says why."""

    __slots__ = ()


class Covered(str):
    """A cell of a merged range, other than its first. It is blank, and knows what the range shows."""

    shown: str
    range_name: str
    is_below: bool  # It lies under the first cell, not beside it.

    def __new__(cls, shown: str, range_name: str, is_below: bool) -> "Covered":
        cell = super().__new__(cls, "")
        cell.shown, cell.range_name, cell.is_below = shown, range_name, is_below
        return cell


def key(cell: str) -> str:
    """A header cell as a column's name, whatever its case and spacing."""
    name = "_".join(cell.casefold().replace("-", " ").split())
    return _SPELLINGS.get(name, name)


def cell_text(value: object) -> str:
    """A typed value as a cell."""
    if value is None:
        return ""
    if isinstance(value, timedelta):
        return _hours_and_minutes(value)
    if isinstance(value, bool | float | int | Real):
        whole = isinstance(value, int) or float(value).is_integer()
        return Stored(int(value) if whole and isinstance(value, int | float) else value)
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ", "minutes")
    if isinstance(value, date):
        return value.isoformat()
    return str(value).strip()


def as_text(name: str) -> str:
    """A user's name as a CSV file must hold it, for a spreadsheet's sake."""
    return "'" + name if name.lstrip("' \t\r\n").startswith(_FORMULA_START) else name


def from_text(cell: str) -> str:
    """The reverse of `as_text`."""
    return cell[1:] if cell and as_text(cell[1:]) == cell else cell


def _hours_and_minutes(length: timedelta) -> str:
    """Such as "30:00:00", where Python would write "1 day, 6:00:00"."""
    sign = "-" if length < timedelta() else ""
    hours, rest = divmod(abs(length), timedelta(hours=1))
    return f"{sign}{hours}:{(datetime.min + rest).time().isoformat()[3:]}"
