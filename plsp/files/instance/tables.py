"""An instance as tables: the sheets of a workbook, or the CSV files of a folder."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from plsp.errors import InputError, located, quoted, suggestion
from plsp.files import disk
from plsp.files.disk import INSTANCE_TABLES
from plsp.files.instance import demand as demand_table
from plsp.files.instance import json_text
from plsp.files.instance.json_text import CHANGEOVER_KEYS, PRODUCT_NUMBERS
from plsp.files.tables import sources
from plsp.files.tables.periods import period_cells
from plsp.files.tables.table import Names, Table, from_text, key
from plsp.instance import Changeover, Instance, Product

# Opens one table, given the names that it may hold.
Opener: TypeAlias = Callable[[Collection[str]], AbstractContextManager[Table]]

_SETTINGS = ("format", "name", "period_length", "initial_setup")
_TEXT = ("name", "from", "to", "label", "period", "initial_setup")
_YES, _NO = ("1", "true", "yes", "y", "x", "tak", "prawda"), ("", "0", "false", "no", "n", "nie", "fałsz")


def read_folder(folder: Path) -> Instance:
    """From products.csv, demand.csv and the optional files."""
    paths = {path.stem: path for path in sorted(folder.iterdir()) if path.suffix.lower() in (".csv", ".tsv")}

    @contextmanager
    def open_file(stem: str, names: Collection[str]) -> Iterator[Table]:
        with located(paths[stem].name), sources.within(disk.read_bytes(paths[stem]), stem, names) as table:
            yield table

    return _from_named(paths, open_file, "a file {}.csv")


def read_workbook(data: bytes) -> Instance:
    """From the sheets products, demand and the optional ones."""
    from plsp.files.tables.workbook import Workbook

    book = Workbook(data)

    @contextmanager
    def open_sheet(title: str, names: Collection[str]) -> Iterator[Table]:
        with located(f"sheet {quoted(title)}"):
            yield book.table(title, names)

    return _from_named(book.sheets, open_sheet, "a sheet {}")


def from_tables(tables: Mapping[str, Opener], settings: Mapping[str, Any]) -> Instance:
    """The instance that the tables describe."""
    with tables["products"](()) as table:
        products, marked = _products(table)
    names = Names((each.name for each in products), escaped=False)
    start = settings.get("initial_setup") or marked
    start = start and (names.get(start) or start)
    if marked not in (None, start):
        raise InputError("the settings and the products name different initial setups. Keep one.")
    changeovers = []
    if "changeovers" in tables:
        with tables["changeovers"](names.exact) as table:
            for place, row in _records(table, CHANGEOVER_KEYS):
                with located(place):
                    ends = (names.get(row[end]) or row[end] for end in ("from", "to"))
                    changeovers.append(Changeover(next(ends), next(ends), row["time"], row["cost"]))
    lengths, labels = _calendar(tables, settings.get("period_length"), names.exact)
    idle = tuple(replace(each, demand=(0.0,) * len(lengths)) for each in products)
    frame = Instance(idle, lengths, start, tuple(changeovers), labels, settings.get("name", ""))
    with tables["demand"](sources.names_in(frame)) as table:
        demand = demand_table.parse(table, frame)
    return replace(frame, products=tuple(replace(each, demand=demand[each.name]) for each in idle))


def to_tables(instance: Instance) -> dict[str, list[list[object]]]:
    """Every table, with its header. Demand has periods down, since a sheet has far more rows than columns."""
    data, columns = instance.to_dict(), ("name", *PRODUCT_NUMBERS, "initial_stock")
    equal = not isinstance(data["period_length"], list)
    data |= {"name": instance.name or None, "period_length": data["period_length"] if equal else None}
    settings: list[list[object]] = [[name, data[name]] for name in _SETTINGS]
    periods: list[list[object]] = [
        [t, None if equal else length] for t, length in enumerate(instance.period_lengths, 1)
    ]
    demand = zip(period_cells(instance), *(each.demand for each in instance.products), strict=True)
    tables: dict[str, list[list[object]]] = {
        "settings": [["setting", "value"], *settings],
        "products": [[*columns], *([getattr(each, name) for name in columns] for each in instance.products)],
        "demand": [["period", *(each.name for each in instance.products)], *map(list[object], demand)],
        "changeovers": [[*CHANGEOVER_KEYS], *(list(each.values()) for each in data.get("changeovers", ()))],
    }
    if any(key(each.name) in ("product", "period", "") for each in instance.products):
        # As a column's name, that would make the table a long one.
        cells = period_cells(instance)
        long: list[list[object]] = [
            [cells[t], p.name, units] for p in instance.products for t, units in enumerate(p.demand)
        ]
        tables["demand"] = [["period", "product", "demand"], *long]
    if instance.period_labels or not equal:
        labels = instance.period_labels or [None] * len(periods)
        tables["periods"] = [
            ["period", "length", "label"],
            *([*row, label] for row, label in zip(periods, labels, strict=True)),
        ]
    return {name: tables[name] for name in INSTANCE_TABLES if name in tables}


def _from_named(
    titles: Iterable[str], open_one: Callable[[str, Collection[str]], AbstractContextManager[Table]], kind: str
) -> Instance:
    tables: dict[str, Opener] = {}
    for title in titles:
        name = next((each for each in INSTANCE_TABLES if key(title).rstrip("s") == each.rstrip("s")), None)
        if name in tables:
            raise InputError(f"two tables are named {name}. Keep one.")
        if name is not None:
            tables[name] = partial(open_one, title)
    for title in titles:
        # Passing over a misspelt table of changeovers could pass an impossible plan.
        for name in get_close_matches(key(title), set(INSTANCE_TABLES) - set(tables), n=1, cutoff=0.8):
            raise InputError(f"{quoted(title)} is not one of an instance's tables. Name it {name}, or quite otherwise.")
    for name in ("products", "demand"):
        if name not in tables:
            raise InputError(
                f"an instance needs {kind.format(name)}. `plsp demo --write DIR` gives a workbook to fill in."
            )
    if "settings" not in tables:
        return from_tables(tables, {})
    with tables["settings"](()) as table:
        settings = _settings(table)
    return from_tables(tables, settings)


def _settings(table: Table) -> dict[str, Any]:
    with located(table.place(-1)):
        table.check_columns(("setting", "value"))
    rows = [cells if table.keys[0] == "setting" else cells[::-1] for cells in table.rows]
    settings: dict[str, Any] = {}
    # A newer format may have settings that we do not know, so the version is looked at first.
    for index, (name, cell) in sorted(enumerate(rows), key=lambda entry: key(entry[1][0]) != "format"):
        with located(table.place(index)):
            if key(name) not in _SETTINGS:
                raise InputError(f"unknown setting {quoted(name)}. {suggestion(name, _SETTINGS)}")
            if key(name) in settings:
                raise InputError(f"{key(name)} is set twice. Keep one.")
            if cell:
                settings[key(name)] = _text(table, cell) if key(name) in _TEXT else table.number.alone(cell, key(name))
            json_text.check_format(settings.get("format", json_text.FORMAT))
    return settings


def _products(table: Table) -> tuple[list[Product], str | None]:
    """The products, as yet with no demand, and the one that is marked as set up."""
    table = replace(table, header=["name" if each == "product" else each for each in table.keys])
    products, marked = [], []
    for place, row in _records(table, ("name", *PRODUCT_NUMBERS), ("initial_stock", "initial_setup")):
        with located(place):
            mark = row.pop("initial_setup", "").casefold()
            if mark not in _YES + _NO:
                raise InputError(f"initial_setup is {quoted(mark)}. Write yes for the product that is set up.")
            products.append(Product(**row, demand=()))
            marked += [row["name"]] * (mark in _YES)
            if marked[1:]:
                raise InputError(
                    "a second product is marked as the initial setup. Mark one, or none for a cold machine."
                )
    return products, marked[0] if marked else None


def _calendar(
    tables: Mapping[str, Opener], length: float | None, names: Collection[str]
) -> tuple[tuple[float, ...], tuple[str, ...] | None]:
    """Each period's length and label: from the table of periods, or else from those that the demand names."""
    if "periods" not in tables:
        if length is None:
            raise InputError("nothing gives the periods' length. Add a table of periods, or period_length to settings.")
        with tables["demand"](names) as table:
            count, labels = demand_table.horizon(table, names)
        return (length,) * count, labels
    with tables["periods"](()) as table:
        table = replace(table, header=["length" if each == "period_length" else each for each in table.keys])
        required = ("length",) if length is None else ()
        rows = [row for _, row in _records(table, required, ("period", "length", "label"))]
        numbered = all(row.get("period", str(t)) == str(t) for t, row in enumerate(rows, 1))
        column = "label" if any("label" in row for row in rows) else None if numbered else "period"
        if not numbered and (column == "label" or all(row.get("period", "").isdecimal() for row in rows)):
            raise InputError(
                "the column period does not count 1, 2, 3 and so on. Sort it, and put other names in label."
            )
        return tuple(row.get("length", length or 0.0) for row in rows), tuple(
            row.get(column, "") for row in rows
        ) if column else None


def _records(
    table: Table, required: tuple[str, ...], optional: tuple[str, ...] = ()
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each row's place, and its values by column. A blank optional cell is left out."""
    keys = table.keys
    with located(table.place(-1)):
        table.check_columns(required, optional)
    for index, cells in enumerate(table.rows):
        with located(table.place(index)):
            row = {
                name: _text(table, cell) if name in _TEXT else table.number(cell, name)
                for name, cell in zip(keys, cells, strict=True)
                if cell or name in required
            }
        yield table.place(index), row


def _text(table: Table, cell: str) -> str:
    return str(from_text(cell) if table.is_csv else cell)
