"""How a table names periods: by number or by label."""

import re
from collections.abc import Iterable

from plsp.errors import InputError, quoted, suggestion
from plsp.formats.table import spellings
from plsp.instance import Instance

_NUMBER = re.compile(r"(?:period *)?([+-]?\d{1,18})(?:\.0*)?", re.ASCII | re.IGNORECASE)


class PeriodReader:
    """Reads the period cells of one table. Where labels look like other periods' numbers, all cells decide together."""

    def __init__(self, instance: Instance, cells: Iterable[str]) -> None:
        self._count = len(instance.periods)
        numbers = {label: period for period, label in enumerate(instance.period_labels or (), 1)}
        self._labels = {cell: numbers[label] for cell, label in spellings(numbers).items()}
        self._numbers_allowed = True
        misleading = {cell for cell, period in self._labels.items() if self._number(cell) not in (0, period)}
        if not misleading:
            return
        distinct = {cell for cell in cells if not (cell[:1].isalpha() and self._number(cell))}
        if not all(map(self._number, distinct)):
            self._numbers_allowed = False
        elif not distinct <= self._labels.keys():
            self._labels = {}
        elif cell := min(distinct & misleading, default=None):
            raise InputError(
                f"period {quoted(cell)} could be a period's number or the label of period {self._labels[cell]}. "
                f'Write numbers as "period {cell}", or give the labels a letter.'
            )

    def knows(self, cell: str) -> bool:
        """Whether the cell looks like a period, inside the horizon or not."""
        return cell in self._labels or bool(_NUMBER.fullmatch(cell))

    def read(self, cell: str) -> int:
        """The number of the period that a cell names."""
        if period := self._labels.get(cell) or ((self._numbers_allowed or cell[:1].isalpha()) and self._number(cell)):
            return period
        if not self._numbers_allowed or (self._labels and not self.knows(cell)):
            raise InputError(f"no period has the label {quoted(cell)}. {suggestion(cell, self._labels)}")
        problem = "is outside the horizon" if self.knows(cell) else "is not a whole number"
        raise InputError(f"period {quoted(cell)} {problem}. Periods count from 1 to {self._count}.")

    def _number(self, cell: str) -> int:
        match = _NUMBER.fullmatch(cell)
        return int(match[1]) if match and 1 <= int(match[1]) <= self._count else 0


def period_cells(instance: Instance) -> list[object]:
    """For each period, a cell that cannot be mistaken for another period."""
    labels = {label.strip(): period for period, label in enumerate(instance.period_labels or (), 1)}
    clash = any(labels.get(str(period), period) != period for period in instance.periods)
    return [f"period {period}" if clash else period for period in instance.periods]
