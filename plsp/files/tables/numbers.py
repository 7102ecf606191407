"""Numbers as people write them: with a decimal point or comma, and perhaps with grouped digits."""

import re
from collections.abc import Iterable

from plsp.caller import option
from plsp.errors import InputError, quoted
from plsp.files import options
from plsp.files.tables.cells import Stored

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
_WITH_UNIT = re.compile(r"([-+.,]?\d.*?)\s*([^\W\d_]+[23²³]?)\.?", re.DOTALL)
# These multiply the number, so they are no unit to pass over.
_MULTIPLIERS = {"k", "thousand", "tsd", "tys", "mio", "mln", "mn", "million", "bn", "dozen", "doz", "e", "x"}


def plain(cell: str, what: str) -> float:
    """A number as programs write it."""
    if not _PLAIN.fullmatch(cell):
        raise InputError(f"{what} is {quoted(cell) if cell else 'blank'}. Write a finite number, such as 1200.5.")
    return float(cell)


def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit of a cell such as "1200 PC". Any other cell comes back whole, with no unit."""
    match = None if cell.isdecimal() or len(cell) > 400 else _WITH_UNIT.fullmatch(cell)
    if not match or match[2].casefold() in _MULTIPLIERS or not _readings(match[1]):
        return cell, ""
    if len(match[2]) == 1 and match.end(1) == match.start(2):
        # Such as 1.2M, which is more likely a million than metres.
        return cell, ""
    return match[1], match[2]


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any style, perhaps with a unit."""
    return isinstance(cell, Stored) or cell.isdecimal() or bool(_readings(split_unit(cell)[0]))


class NumberReader:
    """Reads one table's numbers. Any cell that fits only one style settles the style for all."""

    def __init__(self, cells: Iterable[str], lone_point_is_decimal: bool) -> None:
        self._lone_point_is_decimal = lone_point_is_decimal
        self._style = options.current.get().decimal
        self._reason = option("decimal", self._style)
        if self._style:
            return
        for cell in cells:
            if not cell or cell.isdecimal() or isinstance(cell, Stored):
                continue
            if len(values := _readings(split_unit(cell)[0])) == 1:
                self._style, self._reason = next(iter(values)), f"the decimal {next(iter(values))} of {quoted(cell)}"
                break

    def __call__(self, cell: str, what: str) -> float:
        """The number in a cell."""
        if isinstance(cell, Stored) or cell.isdecimal() or not (values := _readings(cell)):
            return plain(cell, what)
        if self._style is None:
            if len(set(values.values())) == 1 or (self._lone_point_is_decimal and "," not in cell):
                return next(iter(values.values()))
            raise InputError(
                f"{what} is {quoted(cell)}, which could be {values['point']:g} or {values['comma']:g}. "
                f"Say which with {option('decimal', 'point')} or {option('decimal', 'comma')}."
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
