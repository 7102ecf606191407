"""A table with a row for each thing, such as products, periods or changeovers."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from plsp.errors import located
from plsp.files.tables import durations, totals
from plsp.files.tables.columns import Columns, Kind
from plsp.files.tables.table import Table

_NAMING = ("name", "from", "to", "label", "period", "setting")
_TEXTS = (*_NAMING, "initial_setup", "value")
_TIMES = ("unit_time", "setup_time", "time", "length")


class Record(NamedTuple):
    """A row's place, and its values by column. A blank optional cell is left out."""

    place: str
    values: dict[str, Any]


class Records:
    """The rows of such a table. `names` are never taken for a total."""

    def __init__(self, table: Table, kind: Kind, names: Iterable[str] = ()) -> None:
        known = list(names)
        columns = Columns(table, kind, table.names(known))
        columns.find_all()
        columns.note_left_out(columns.others)
        self._kind, self._index_of = kind, columns.index_of
        if "unit_time" in self._index_of:
            # A row with a unit time is a product, whatever it is called.
            known += [row[self._index_of["name"]] for row in table.rows if row[self._index_of["unit_time"]]]
        naming = [index for name, index in self._index_of.items() if name in _NAMING]
        self._figures = [index for name, index in self._index_of.items() if name not in _TEXTS]
        self._table = totals.data_rows(table, naming, self._figures, table.names(known)) if naming else table

    def cells(self, column: str) -> list[str]:
        """A column's cells as they are written. Empty if the table lacks it."""
        if column not in self._index_of:
            return []
        if column in ("period", "label"):
            return self._table.periods(self._index_of[column])
        if column in _TEXTS:
            return self._table.texts(self._index_of[column])
        return self._table.figures(self._index_of[column])

    def places(self) -> list[str]:
        """Where each row came from."""
        return [self._table.place(row) for row in range(len(self._table.rows))]

    def read(self, time_unit: str | None) -> list[Record]:
        """Every row, with its names as text and its numbers as floats."""
        reader = self._table.number_reader(self._figures)
        records = [Record(place, {}) for place in self.places()]
        for column in self._index_of:
            for record, cell in zip(records, self.cells(column), strict=True):
                if not cell and column not in self._kind.required:
                    continue
                with located(record.place):
                    if column in _TEXTS:
                        record.values[column] = self._table.name_in(cell)
                    elif column in _TIMES and durations.is_clock_time(cell):
                        record.values[column] = durations.in_unit(cell, column, time_unit)
                    else:
                        record.values[column] = reader(cell, column)
        return records
