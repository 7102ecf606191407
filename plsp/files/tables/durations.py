"""Times written as hours and minutes, such as 2:30."""

import re

from plsp.errors import InputError, quoted

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
# pandas writes a Timedelta as "0 days 02:30:00".
_CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?", re.ASCII)


def is_clock_time(cell: str) -> bool:
    """Whether a cell is written as hours and minutes, and perhaps seconds."""
    return ":" in cell and bool(_CLOCK.fullmatch(cell))


def seconds_in(cell: str) -> float:
    """The seconds in a cell for which `is_clock_time` holds."""
    match = _CLOCK.fullmatch(cell)
    assert match is not None
    days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
    return ((24 * days + hours) * 60 + minutes) * 60 + seconds


def in_unit(cell: str, what: str, time_unit: str | None) -> float:
    """Such a cell as a number in the instance's unit of time, which has to be known."""
    if time_unit is None:
        raise InputError(
            f"{what} is {quoted(cell)}, which is hours and minutes, but nothing says what unit the instance's times "
            f"are in. Write a plain number in that unit, or give the instance's tables the setting time_unit: "
            f"{', '.join(SECONDS_IN)}."
        )
    return seconds_in(cell) / SECONDS_IN[time_unit]
