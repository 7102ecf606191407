"""Finding an instance's tables among the sheets of a workbook, or the files of a folder."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import TypeAlias

from plsp.errors import InputError, quoted
from plsp.files import disk
from plsp.files.disk import FORMAT_2_TABLES, INSTANCE_TABLES, TABLE_SUFFIXES
from plsp.files.tables import sources
from plsp.files.tables.cells import key
from plsp.files.tables.table import Table
from plsp.files.tables.workbooks import Workbook, is_workbook

# Opens one table, given the names that it may hold.
Opener: TypeAlias = Callable[[Collection[str]], AbstractContextManager[Table]]


def in_folder(folder: Path) -> dict[str, Opener]:
    """From products.csv, demand.csv and the optional files. An export may also stand there as a workbook of its own."""
    files = sorted(folder.iterdir())
    paths = {path.stem: path for path in files if path.suffix.lower() in (".csv", ".tsv")}
    as_csv = set(map(_table_named, paths))
    for path in files:
        if path.suffix.lower() in TABLE_SUFFIXES and _table_named(path.stem) not in {None, *as_csv}:
            paths[path.stem] = path

    @contextmanager
    def open_file(stem: str, names: Collection[str]) -> Iterator[Table]:
        with sources.about(paths[stem].name):
            data = disk.read_bytes(paths[stem])
            only_sheet = Workbook(data).titles if is_workbook(data) else []
            with sources.within(data, stem, names, only_sheet[0] if len(only_sheet) == 1 else None) as table:
                yield table

    return _by_table(paths, open_file, "a file {}.csv")


def in_workbook(data: bytes) -> dict[str, Opener]:
    """From the sheets products, demand and the optional ones."""
    book = Workbook(data)

    @contextmanager
    def open_sheet(title: str, names: Collection[str]) -> Iterator[Table]:
        with sources.about(f"sheet {quoted(title)}"):
            yield book.table(title, names)

    return _by_table(book.titles, open_sheet, "a sheet {}")


def plan_in(folder: Path) -> Path:
    """The plan that a folder holds, or else where it would be."""
    paths = [folder / f"plan{suffix}" for suffix in TABLE_SUFFIXES]
    return next((path for path in paths if path.is_file()), paths[0])


def _table_named(title: str) -> str | None:
    return next((name for name in INSTANCE_TABLES if key(title).rstrip("s") == name.rstrip("s")), None)


def _by_table(
    titles: Iterable[str], open_one: Callable[[str, Collection[str]], AbstractContextManager[Table]], what: str
) -> dict[str, Opener]:
    tables: dict[str, Opener] = {}
    for title in titles:
        name = _table_named(title)
        if name is not None and name in tables:
            _refuse(tables, name, f"two tables are named {name}. Keep one.")
        elif name is not None:
            tables[name] = partial(open_one, title)
    for title in titles:
        # Passing over a misspelt table of changeovers could pass an impossible plan.
        if _table_named(title) is None:
            for name in get_close_matches(key(title), set(INSTANCE_TABLES) - set(tables), n=1, cutoff=0.8):
                remedy = f"Name it {name}, or quite otherwise."
                _refuse(tables, name, f"{quoted(title)} is not one of an instance's tables. {remedy}")
    for name in ("products", "demand"):
        if name not in tables:
            raise InputError(
                f"an instance needs {what.format(name)}. `plsp demo --write DIR` gives a workbook to fill in."
            )
    return tables


def _refuse(tables: dict[str, Opener], name: str, message: str) -> None:
    """Refuse a table. Format 1 passes over those of format 2, so they are refused only when they are opened."""
    if name not in FORMAT_2_TABLES:
        raise InputError(message)

    def open_it(_: Collection[str]) -> AbstractContextManager[Table]:
        raise InputError(message)

    tables[name] = open_it
