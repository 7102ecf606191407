"""An instance from its tables: products and demand, and perhaps settings, periods and changeovers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from plsp.conventions import Conventions
from plsp.errors import InputError, located, quoted
from plsp.files import notes
from plsp.files.instance import demand
from plsp.files.instance import settings as settings_table
from plsp.files.instance.containers import Opener
from plsp.files.instance.json_text import CHANGEOVER_KEYS, PRODUCT_NUMBERS
from plsp.files.instance.settings import Settings
from plsp.files.tables import durations, quantities, sources
from plsp.files.tables.calendar import stated
from plsp.files.tables.columns import Kind
from plsp.files.tables.names import Names
from plsp.files.tables.quantities.entries import Context
from plsp.files.tables.records import Records
from plsp.files.tables.table import Table
from plsp.instance import Changeover, Instance, Product

_PRODUCTS = Kind("products", ("name", *PRODUCT_NUMBERS), ("initial_stock", "initial_setup"), {"product": "name"})
_CHANGEOVERS = Kind("changeovers", CHANGEOVER_KEYS)
_YES, _NO = ("1", "true", "yes", "y", "x", "tak", "prawda"), ("", "0", "false", "no", "n", "nie", "fałsz")


class _Periods(NamedTuple):
    """What a table of periods gives. `time_unit` is hours where it writes 8:00 and no setting says otherwise."""

    lengths: tuple[float, ...]
    labels: tuple[str, ...] | None
    time_unit: str | None


def read(tables: Mapping[str, Opener], settings: Settings | None = None, count_from_one: bool = False) -> Instance:
    """The instance that the tables describe, with its notes.

    Args:
        tables: By their names.
        settings: In place of a table of them.
        count_from_one: See `calendar_of`.
    """
    with notes.collected() as said:
        if "settings" in tables:
            with tables["settings"](()) as table:
                settings = settings_table.from_table(table)
        instance = _instance(tables, settings or settings_table.from_rows([]), count_from_one)
    return replace(instance, notes=tuple(said)) if said else instance


def _instance(tables: Mapping[str, Opener], settings: Settings, count_from_one: bool) -> Instance:
    periods = None
    time_unit = settings.time_unit
    if time_unit is None and settings.length_is_clock_time:
        time_unit = "hours"
    if "periods" in tables:
        with tables["periods"](()) as table:
            periods = _periods(table, settings, time_unit)
        time_unit = periods.time_unit
    elif settings.period_length is None:
        raise InputError("nothing gives the periods' length. Add a table of periods, or period_length to settings.")

    plant = _plant(tables, settings, time_unit)
    if periods is not None:
        plant = _with_periods(plant, periods.lengths, periods.labels)
    names = [product.name for product in plant.products]
    conventions = Conventions(time_unit=time_unit)
    with tables["demand"](sources.names_in(plant)) as table:
        found = quantities.read(table, quantities.DEMAND, Context(names, plant if periods else None))
        if periods is not None:
            period_of: Mapping[str, int] = demand.in_stated_calendar(found, plant, settings.calendar)
        else:
            calendar = demand.in_own_calendar(found, settings.calendar, count_from_one)
            labels = tuple(map(table.name_in, calendar.labels)) if calendar.labels else None
            plant = _with_periods(plant, (settings.period_length or 0.0,) * calendar.count, labels)
            period_of = calendar.period_of
            conventions = Conventions(
                periods_were_added=calendar.periods_were_added,
                label_of_number=calendar.label_of_number,
                numbers_may_count_all=settings.calendar.kind is not None,
                time_unit=time_unit,
            )
        by_product = demand.added_up(found, found.entries, period_of, names, len(plant.periods))
        return replace(
            plant,
            products=tuple(replace(product, demand=by_product[product.name]) for product in plant.products),
            _conventions=replace(conventions, unit_of_product=found.unit_of),
        )


def _plant(tables: Mapping[str, Opener], settings: Settings, time_unit: str | None) -> Instance:
    """The products and their setups, with one empty period for now. A fault here is then not put down to the demand."""
    # Beside a period of 8:00, a setup of 30 could be meant in minutes.
    unit_is_inferred = time_unit != settings.time_unit
    with tables["products"](()) as table:
        products, marked = _products(table, time_unit, unit_is_inferred)
    names = [product.name for product in products]
    initial_setup = marked
    if settings.initial_setup:
        initial_setup = _product_named(settings.initial_setup, Names(names, escaped=False))
    if marked not in (None, initial_setup):
        raise InputError("the settings and the products name different initial setups. Keep one.")
    changeovers: tuple[Changeover, ...] = ()
    if "changeovers" in tables:
        with tables["changeovers"](names) as table:
            changeovers = _changeovers(table, names, time_unit, unit_is_inferred)
    return Instance(tuple(products), (0.0,), initial_setup, changeovers, name=settings.name)


def _with_periods(plant: Instance, lengths: tuple[float, ...], labels: tuple[str, ...] | None) -> Instance:
    """The plant over these periods, still with no demand."""
    demand.check_size(len(plant.products), len(lengths))
    products = tuple(replace(product, demand=(0.0,) * len(lengths)) for product in plant.products)
    return replace(plant, products=products, period_lengths=lengths, period_labels=labels)


def _products(table: Table, time_unit: str | None, unit_is_inferred: bool) -> tuple[list[Product], str | None]:
    """The products, as yet with no demand, and the one that is marked as set up."""
    records = Records(table, _PRODUCTS)
    if unit_is_inferred:
        _note_plain_times(records, ("unit_time", "setup_time"))
    products, marked = [], None
    for place, values in records.read(time_unit):
        with located(place):
            mark = values.pop("initial_setup", "").casefold()
            if mark not in _YES + _NO:
                raise InputError(f"initial_setup is {quoted(mark)}. Write yes for the product that is set up.")
            if mark in _YES and marked is not None:
                raise InputError(
                    "a second product is marked as the initial setup. Mark one, or none for a cold machine."
                )
            products.append(Product(**values, demand=(0.0,)))
            if mark in _YES:
                marked = values["name"]
    return products, marked


def _changeovers(
    table: Table, products: list[str], time_unit: str | None, unit_is_inferred: bool
) -> tuple[Changeover, ...]:
    records, names = Records(table, _CHANGEOVERS, products), Names(products, escaped=False)
    if unit_is_inferred:
        _note_plain_times(records, ("time",))
    changeovers = []
    for place, values in records.read(time_unit):
        with located(place):
            origin, target = _product_named(values["from"], names), _product_named(values["to"], names)
            changeovers.append(Changeover(origin, target, values["time"], values["cost"]))
    return tuple(changeovers)


def _product_named(cell: str, names: Names) -> str:
    """The cell itself where it names no product, which the instance then refuses."""
    name = names.product(cell)
    if name and not names.get(cell):
        notes.add("Leading zeros are passed over in the names of products.")
    return name or cell


def _periods(table: Table, settings: Settings, time_unit: str | None) -> _Periods:
    required = ("length",) if settings.period_length is None else ()
    optional = tuple(name for name in ("period", "length", "label") if name not in required)
    records = Records(table, Kind("periods", required, optional, {"period_length": "length"}))
    lengths = [cell for cell in records.cells("length") if cell.strip("0")]
    # Where a row falls back on period_length, that is a plain number, and could be in any unit.
    needs_no_default = settings.period_length is None or all(records.cells("length"))
    if time_unit is None and lengths and all(map(durations.is_clock_time, lengths)) and needs_no_default:
        time_unit = "hours"
    if time_unit != settings.time_unit:
        _note_plain_times(records, ("length",))
    rows = [values for _, values in records.read(time_unit)]

    counts_up = all(row.get("period", str(period)) == str(period) for period, row in enumerate(rows, 1))
    has_labels = any("label" in row for row in rows)
    if not counts_up and (has_labels or all(row.get("period", "").isdecimal() for row in rows)):
        raise InputError("the column period does not count 1, 2, 3 and so on. Sort it, and put other names in label.")
    labels = None
    if has_labels or not counts_up:
        labels = tuple(row.get("label" if has_labels else "period", "") for row in rows)
        stated.note_if_out_of_order(labels)
    default = settings.period_length or 0.0
    return _Periods(
        tuple(row.get("length", default) for row in rows), stated.with_settings(labels, settings.calendar), time_unit
    )


def _note_plain_times(records: Records, columns: tuple[str, ...]) -> None:
    for column in columns:
        for cell in records.cells(column):
            if cell.strip("0") and not durations.is_clock_time(cell):
                notes.add(
                    f"The periods' length is in hours and minutes, so a {column} of {cell} is in hours too. "
                    "The setting time_unit settles that."
                )
                return
