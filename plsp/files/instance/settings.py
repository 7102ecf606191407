"""The table `settings` of an instance: a row for each."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from plsp import limits
from plsp.errors import InputError, located, quoted, suggestion
from plsp.files import options
from plsp.files.instance import json_text
from plsp.files.tables import durations
from plsp.files.tables.calendar.settings import CalendarSettings, date_setting
from plsp.files.tables.cells import key
from plsp.files.tables.columns import Kind
from plsp.files.tables.numbers import NumberReader
from plsp.files.tables.records import Records
from plsp.files.tables.table import Table

NAMES = (
    *("format", "name", "period_length", "initial_setup", "setup_remaining", "backlog_at_end"),
    *("calendar", "start", "end", "time_unit"),
)
_YES = ("1", "true", "yes", "y", "x", "tak", "prawda")
_NO = ("", "0", "false", "no", "n", "nie", "fałsz")
_KIND = Kind("settings", ("setting", "value"))


class Setting(NamedTuple):
    """One row, as it is written."""

    place: str
    name: str
    value: str


@dataclass(frozen=True)
class Settings:
    """None where one is not given. `length_is_clock_time` says that `period_length` was written as 8:00 is."""

    format: int | None = None
    name: str = ""
    period_length: float | None = None
    length_is_clock_time: bool = False
    initial_setup: str | None = None
    setup_remaining: float | None = None
    backlog_at_end: bool = False
    time_unit: str | None = None
    calendar: CalendarSettings = field(default_factory=CalendarSettings)


def from_table(table: Table) -> Settings:
    """The settings in a table."""
    return from_rows(rows_in(table), table.sheet.lone_point_is_decimal)


def rows_in(table: Table) -> list[Setting]:
    """Its rows, as they are written."""
    records = Records(table, _KIND)
    rows = []
    for place, name, cell in zip(records.places(), records.cells("setting"), records.cells("value"), strict=True):
        if key(name) in ("name", "initial_setup"):
            cell = table.name_in(cell)
        elif key(name) in ("start", "end"):
            cell = table.period_in(cell)
        rows.append(Setting(place, name, cell))
    return rows


def from_rows(rows: Iterable[Setting], lone_point_is_decimal: bool = True) -> Settings:
    """The settings in these rows. --calendar overrides `calendar`."""
    given: dict[str, Setting] = {}
    version = None
    # A newer format may have settings that we do not know, so the version is looked at first.
    for row in sorted(rows, key=lambda row: key(row.name) != "format"):
        with located(row.place):
            if key(row.name) not in NAMES:
                raise InputError(f"unknown setting {quoted(row.name)}. {suggestion(row.name, NAMES)}")
            if key(row.name) in given:
                raise InputError(f"{key(row.name)} is set twice. Keep one.")
            if row.value:
                given[key(row.name)] = row
            if row.value and key(row.name) == "format":
                number = NumberReader([row.value], lone_point_is_decimal)(row.value, "format")
                version = json_text.check_format(number)

    time_unit = _one_of(given.get("time_unit"), durations.SECONDS_IN)
    is_clock_time = "period_length" in given and durations.is_clock_time(given["period_length"].value)
    clock_unit = time_unit or ("hours" if is_clock_time else None)
    length = _time(given.get("period_length"), clock_unit, lone_point_is_decimal)
    backlog_at_end = False
    if stated := given.get("backlog_at_end"):
        with located(stated.place):
            backlog_at_end = says_yes(stated.value, "backlog_at_end", "Write yes or no.")
    ends = {}
    for name in given.keys() & {"start", "end"}:
        with located(given[name].place):
            ends[name] = date_setting(name, given[name].value)
    kind = _one_of(given.get("calendar"), options.CALENDARS)
    return Settings(
        format=version,
        name=given["name"].value if "name" in given else "",
        period_length=length,
        length_is_clock_time=is_clock_time,
        initial_setup=given["initial_setup"].value if "initial_setup" in given else None,
        setup_remaining=_time(given.get("setup_remaining"), clock_unit, lone_point_is_decimal),
        backlog_at_end=backlog_at_end,
        time_unit=time_unit,
        calendar=CalendarSettings(options.current.get().calendar or kind, **ends),
    )


def says_yes(cell: str, what: str, remedy: str) -> bool:
    """Whether a cell says yes. A blank one says no."""
    if cell.casefold() not in _YES + _NO:
        raise InputError(f"{what} is {quoted(cell.casefold())}. {remedy}")
    return cell.casefold() in _YES


def _time(setting: Setting | None, time_unit: str | None, lone_point_is_decimal: bool) -> float | None:
    if setting is None:
        return None
    name = key(setting.name)
    with located(setting.place):
        if durations.is_clock_time(setting.value):
            return durations.in_unit(setting.value, name, time_unit)
        return limits.non_negative(NumberReader([setting.value], lone_point_is_decimal)(setting.value, name), name)


def _one_of(setting: Setting | None, choices: Iterable[str]) -> str | None:
    if setting is None:
        return None
    for choice in choices:
        if key(setting.value) == key(choice):
            return choice
    raise InputError(
        f"{setting.place}: {key(setting.name)} is {quoted(setting.value)}. {suggestion(setting.value, choices)}"
    )
