"""How a table names periods: by number, by label, or by a label's date."""

import re
from collections.abc import Iterable
from contextlib import suppress

from plsp.errors import InputError, quoted, suggestion
from plsp.files.tables import dates
from plsp.files.tables.table import Table
from plsp.instance import Instance

_SPELT_OUT = re.compile(r"period[ _]*(\d{1,18})", re.ASCII | re.IGNORECASE)


class PeriodReader:
    """Reads the period cells of one table. Where a cell could name two periods, all cells decide together."""

    def __init__(self, instance: Instance, table: Table, cells: Iterable[str]) -> None:
        self._table, self._count = table, len(instance.periods)
        self._labels = instance.period_labels or ()
        numbers = {label: period for period, label in enumerate(self._labels, 1)}
        names, distinct = table.names(self._labels), set(cells)
        as_label = {cell: numbers[label] for cell in distinct if (label := names.get(cell))} if numbers else {}
        as_number = {cell: period for cell in distinct if 1 <= (period := self._number(cell) or 0) <= self._count}
        self._only_labels = False
        if any(
            1 <= (self._number(label) or 0) <= self._count and self._number(label) != t for label, t in numbers.items()
        ):
            bare = {cell for cell in distinct if not _SPELT_OUT.fullmatch(cell) or cell in as_label}
            if not bare <= as_number.keys():
                as_number, self._only_labels = {cell: t for cell, t in as_number.items() if cell not in bare}, True
            elif not bare <= as_label.keys():
                as_label = {}
            elif cell := min((each for each in bare if as_label[each] != as_number[each]), default=None):
                raise InputError(
                    f"period {quoted(cell)} could be a period's number or the label of period {as_label[cell]}. "
                    f'Write numbers as "period {cell}", or give the labels a letter.'
                )
        self._periods = as_number | as_label
        self._periods |= dates.matched(distinct - self._periods.keys(), self._labels)

    def read(self, cell: str) -> int:
        """The number of the period that a cell names."""
        if cell in self._periods:
            return self._periods[cell]
        if self._only_labels or (self._labels and self._number(cell) is None):
            raise InputError(f"no period has the label {quoted(cell)}. {suggestion(cell, self._labels)}")
        if self._number(cell) is not None:
            raise InputError(f"period {quoted(cell)} is outside the horizon. Periods count from 1 to {self._count}.")
        raise InputError(
            f"period {quoted(cell)} is not a whole number. Count from 1 to {self._count}, or give the instance labels."
        )

    def _number(self, cell: str) -> int | None:
        return period_number(self._table, cell)


def period_number(table: Table, cell: str) -> int | None:
    """The whole number in a cell such as "2", "2.0" or "period 2"."""
    if match := _SPELT_OUT.fullmatch(cell):
        return int(match[1])
    with suppress(InputError):
        if (value := table.number(cell, "period")).is_integer():
            return int(value)
    return None


def period_cells(instance: Instance) -> list[object]:
    """For each period, a cell that cannot be mistaken for another period."""
    labels = {label.strip(): period for period, label in enumerate(instance.period_labels or (), 1)}
    clash = any(labels.get(str(period), period) != period for period in instance.periods)
    return [f"period {period}" if clash else period for period in instance.periods]
