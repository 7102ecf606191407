"""A table of text cells that remembers where each row came from."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from numbers import Real

from plsp.errors import InputError, quoted, suggestion
from plsp.files.tables.numbers import NumberReader, Stored

# A spreadsheet runs a cell that starts with one of these as a formula; a leading apostrophe stops it.
_FORMULA_START = ("=", "+", "-", "@")
_SYNONYMS = {"qty": "quantity", "products": "product", "periods": "period"}


@dataclass(frozen=True)
class Table:
    """Cells are stripped, and every row is as wide as the header. `lines` has the header's line first."""

    header: list[str]
    rows: list[list[str]]
    lines: Sequence[int]
    unit: str
    number: NumberReader

    @property
    def keys(self) -> list[str]:
        """The header as column names."""
        return [key(cell) for cell in self.header]

    @property
    def is_csv(self) -> bool:
        """There, an apostrophe may stand before a name that looks like a formula."""
        return self.unit == "line"

    def names(self, names: Iterable[str]) -> "Names":
        """Finds these names in this table's cells."""
        return Names(names, escaped=self.is_csv)

    def check_columns(self, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        """Refuse a header with a column that is unknown, repeated or missing."""
        keys = self.keys
        for cell, name in zip(self.header, keys, strict=True):
            if name not in required and name not in optional:
                raise InputError(f"unknown column {quoted(cell)}. {suggestion(name, [*required, *optional])}")
            if keys.count(name) > 1:
                raise InputError(f"the column {quoted(name)} appears twice. Keep one.")
        for name in required:
            if name not in keys:
                raise InputError(f'the column "{name}" is missing. The table needs {", ".join(required)}.')

    def place(self, index: int) -> str:
        """Where a row came from. The header has index -1."""
        return f"{self.unit} {self.lines[index + 1]}" if self.lines[index + 1] else "header"


def key(cell: str) -> str:
    """A header cell as a column's name, whatever its case and spacing."""
    name = "_".join(cell.casefold().replace("-", " ").split())
    return _SYNONYMS.get(name, name)


def cell_text(value: object) -> str:
    """A typed value as a cell."""
    if value is None:
        return ""
    if isinstance(value, bool | float | int | Real):
        whole = isinstance(value, int) or float(value).is_integer()
        return Stored(int(value) if whole and isinstance(value, int | float) else value)
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ", "minutes")
    return value.isoformat() if isinstance(value, date) else str(value).strip()


def as_text(name: str) -> str:
    """A user's name as a CSV file must hold it, for a spreadsheet's sake."""
    return "'" + name if name.lstrip("' \t\r\n").startswith(_FORMULA_START) else name


def from_text(cell: str) -> str:
    """The reverse of `as_text`."""
    return cell[1:] if cell and as_text(cell[1:]) == cell else cell


class Names:
    """Finds the name that a cell stands for: as written, or else by a looser spelling that only one name has."""

    def __init__(self, names: Iterable[str], escaped: bool) -> None:
        names = list(names)
        counts = Counter(map(_loose, names))
        self._loose = {_loose(name): name for name in names if counts[_loose(name)] == 1}
        plain, marked = ({(spell(name)).strip(): name for name in names} for spell in (str, as_text))
        self.exact = plain | marked if escaped else marked | plain

    def get(self, cell: str) -> str | None:
        """None where it stands for none."""
        return self.exact.get(cell) or self._loose.get(_loose(cell))


def _loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())
