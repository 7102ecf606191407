"""A table with a row for each thing, such as products, periods or changeovers."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

from plsp.errors import located
from plsp.files import notes
from plsp.files.tables import durations, totals
from plsp.files.tables.calendar.matching import PeriodReader
from plsp.files.tables.columns import Columns, Kind
from plsp.files.tables.table import Table
from plsp.instance import Instance

_NAMING = ("name", "from", "to", "label", "period", "setting", "machine", "product")
_TEXTS = (*_NAMING, "initial_setup", "value", "changeovers")
_TIMES = ("unit_time", "setup_time", "time", "length", "period_length", "setup_remaining")


class Record(NamedTuple):
    """A row's place, and its values by column. A blank optional cell is left out."""

    place: str
    values: dict[str, Any]


class Records:
    """The rows of such a table. The `names` of products and those of `machines` are never taken for a total."""

    def __init__(self, table: Table, kind: Kind, names: Sequence[str] = (), machines: Sequence[str] = ()) -> None:
        known = [*names, *machines]
        columns = Columns(table, kind, table.names(names), table.names(machines))
        columns.find_all()
        columns.note_left_out(columns.others)
        self._kind, self._index_of = kind, columns.index_of
        if kind.name == "machines":
            known += table.shown(self._index_of["name"])
        if kind.name == "products":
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

    def period_reader(self, instance: Instance) -> PeriodReader:
        """Finds the cells of the column `period` in an instance's calendar."""
        header = self._table.header[self._index_of["period"]]
        cells = self.cells("period")
        return PeriodReader(instance, self._table, cells, self._table.number_reader(self._figures), header)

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


class Times(NamedTuple):
    """The unit of an instance's times, if it is known. It `is_inferred` where only a length such as 8:00 tells it."""

    unit: str | None
    is_inferred: bool

    def read(self, records: Records) -> list[Record]:
        """Every row, with a note on the first time whose unit rests on that inference."""
        if self.is_inferred:
            plain = (
                (column, cell)
                for column in _TIMES
                for cell in records.cells(column)
                if cell.strip("0") and not durations.is_clock_time(cell)
            )
            for column, cell in islice(plain, 1):
                notes.add(
                    f"The periods' length is in hours and minutes, so a {column} of {cell} is in hours too. "
                    "The setting time_unit settles that."
                )
        return records.read(self.unit)
