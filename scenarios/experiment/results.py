"""The results file: a CSV row for each solve, kept across runs."""

from pathlib import Path
from typing import NamedTuple

from plsp import InputError, Instance
from plsp.errors import located
from plsp.files.instance import json_text
from plsp.files.tables import numbers, sources
from plsp.files.tables.cells import from_text


class Result(NamedTuple):
    """One solve. The fields are the file's columns, in order."""

    case: str
    demand: str
    setup_time: float
    setup_cost: float
    utilisation: float
    model: str
    time_limit: float
    status: str
    cost: float | None
    bound: float | None
    gap: float | None
    seconds: float
    valid: bool | None
    instance_id: str


_TEXT = ("case", "demand", "model", "status", "instance_id")
_OPTIONAL = ("cost", "bound", "gap", "valid")


def instance_id(instance: Instance) -> str:
    """An id that changes with the data, so that a row is never reused for other demand under the same name."""
    # The letter keeps a spreadsheet from reading it as a number.
    return "i" + json_text.fingerprint(instance)[:15]


def read(path: Path) -> list[Result]:
    """The rows of earlier runs. A file that holds anything else is refused, since it would be overwritten."""
    if not path.is_file() or not path.stat().st_size:
        return []
    with sources.opened(path, "results") as cells:
        if tuple(cells.header) != Result._fields:
            raise InputError(
                "this file does not hold an experiment's results, and would be lost. Name another with -o."
            )
        results = []
        for index, row in enumerate(cells.rows):
            with located(cells.place(index)):
                results.append(Result._make(map(_value, Result._fields, row)))
    return results


def write(path: Path, results: list[Result]) -> None:
    """Write all rows, whole or not at all."""
    rows = ([str(value) if isinstance(value, bool) else value for value in row] for row in results)
    sources.write_table(path, "results", [Result._fields, *rows])


def _value(column: str, cell: str) -> object:
    if column in _TEXT:
        return str(from_text(cell))
    if not cell and column in _OPTIONAL:
        return None
    if column == "valid":
        return cell.casefold() == "true"
    return numbers.plain(cell, column)
