"""Numbers as people write them: with a decimal point or comma, and perhaps with grouped digits."""

import re
from collections.abc import Iterable

from plsp.errors import InputError, quoted
from plsp.files import options

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACES = " '\u00a0\u202f\u2009\u2019"
_GROUPS = {"point": "," + _SPACES, "comma": "." + _SPACES}
_STYLES = {
    style: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{_GROUPS[style]}])\d{{3}}(\3\d{{3}})*)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?",
        re.ASCII,
    )
    for style, mark in (("point", "."), ("comma", ","))
}


class Stored(str):
    """The text of a cell that a workbook or DataFrame holds as a number, and that can mean nothing else."""

    __slots__ = ()


def plain(cell: str, what: str) -> float:
    """A number as programs write it."""
    if not _PLAIN.fullmatch(cell):
        raise InputError(f"{what} is {quoted(cell) if cell else 'blank'}. Write a finite number, such as 1200.5.")
    return float(cell)


class NumberReader:
    """Reads one table's numbers. Any cell that fits only one style settles the style for all."""

    def __init__(self, cells: Iterable[str], lone_point_is_decimal: bool) -> None:
        self._lone_point_is_decimal = lone_point_is_decimal
        self._style = options.current.get().decimal
        self._reason = f"--decimal {self._style}"
        for cell in () if self._style else cells:
            if not cell.isdecimal() and not isinstance(cell, Stored) and len(values := _readings(cell)) == 1:
                self._style, self._reason = next(iter(values)), f"the decimal {next(iter(values))} of {quoted(cell)}"
                break

    def alone(self, cell: str, what: str) -> float:
        """The number in a cell whose neighbours are text, and settle nothing."""
        return NumberReader([cell], self._lone_point_is_decimal)(cell, what)

    def __call__(self, cell: str, what: str) -> float:
        """The number in a cell."""
        if isinstance(cell, Stored) or cell.isdecimal() or not (values := _readings(cell)):
            return plain(cell, what)
        if self._style is None:
            if len(set(values.values())) == 1 or (self._lone_point_is_decimal and "," not in cell):
                return next(iter(values.values()))
            raise InputError(
                f"{what} is {quoted(cell)}, which could be {values['point']:g} or {values['comma']:g}. "
                "Say which with --decimal point or --decimal comma."
            )
        if self._style not in values:
            raise InputError(
                f"{what} is {quoted(cell)}, which does not go with {self._reason}. Write all numbers alike."
            )
        return values[self._style]


def _readings(cell: str) -> dict[str, float]:
    cell = cell.replace("\u2212", "-")
    return {
        style: float("".join(each for each in cell if each not in _GROUPS[style]).replace(",", "."))
        for style, pattern in _STYLES.items()
        if len(cell) < 400 and pattern.fullmatch(cell)
    }
