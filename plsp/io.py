"""Instances and plans, from and to the forms that users have them in."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from plsp import collector
from plsp.errors import InputError, located
from plsp.files import disk
from plsp.files.disk import FilePath
from plsp.files.instance import csplib, json_text
from plsp.files.instance import tables as instance_tables
from plsp.files.plan import table as plan_table
from plsp.files.solutions import solvers
from plsp.files.solutions.variables import plans
from plsp.files.solutions.variables.indices import Hints
from plsp.files.tables import sources
from plsp.files.tables.csv_text import to_csv
from plsp.instance import Instance
from plsp.plan import Plan
from plsp.plan_rules import check_rows
from plsp.tolerance import Tolerance


def read_instance(path: FilePath) -> Instance:
    """Read an instance from JSON, a workbook, a folder of CSV files, or a CSPLib `.psp` file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path, not a {type(path).__name__}. For a dict, use Instance.from_dict.")
    with located(os.fspath(path)):
        if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
            return instance_tables.read_folder(Path(path))
        data = disk.read_bytes(path)
        if sources.is_workbook(data):
            return instance_tables.read_workbook(data)
        text = disk.text_of(data)
        if Path(path).suffix.lower() == ".psp" or csplib.recognises(text):
            return csplib.parse(text, Path(path).stem.encode(errors="replace").decode().strip())
        return json_text.parse(text)


def write_instance(instance: Instance, path: FilePath, *, plan: Plan | None = None) -> None:
    """Write a workbook (.xlsx), a new folder of CSV files (no suffix) or JSON. The first two can hold a plan too."""
    suffix = Path(path).suffix.lower()
    if suffix not in ("", ".xlsx"):
        if plan is not None:
            raise InputError(f"{path}: JSON has no place for a plan. Name a .csv file, an .xlsx workbook or a folder.")
        disk.write_text(path, json_text.dumps(instance))
        return
    texts = [instance.name, *sources.names_in(instance)]
    if padded := next((each for each in texts if each != each.strip()), None):
        raise InputError(f'a table would lose the spaces around "{padded}". Remove them, or keep the instance as JSON.')
    tables = instance_tables.to_tables(instance) | ({} if plan is None else {"plan": _rows(plan, instance)})
    if suffix:
        from plsp.files.tables import workbook

        disk.write_bytes(path, workbook.dumps(tables))
    else:
        disk.write_folder(path, {f"{name}.csv": to_csv(rows) for name, rows in tables.items()})


@collector.paused()
def read_plan(
    source: Any,
    instance: Instance,
    *,
    variables: Mapping[str, str] | None = None,
    first_period: int | None = None,
    first_product: int | None = None,
    index_order: str | None = None,
    normalised: bool = False,
    sheet: str | None = None,
    tolerance: float | None = None,
    explain: Callable[[str], None] | None = None,
) -> Plan:
    """Read a table, a solver's file, a DataFrame, a solved Pyomo model, or quantities by (product, period).

    `variables` names the model's variables for each column, as in {"quantity": "x"}. `explain` is told how they were
    read. `tolerance` says how far below 0 noise may go.
    """
    scaled, hints = Tolerance.of(instance, tolerance), Hints(first_period, first_product, index_order)
    request = plans.Request(instance, scaled, variables or {}, hints, normalised, explain or (lambda _: None))
    names = sources.names_in(instance)
    if hasattr(type(source), "component_objects"):
        with located("the model"):
            return plans.from_model(source, request)
    if isinstance(source, Mapping):
        return plans.from_mapping(source, request)
    if not isinstance(source, str | os.PathLike):
        with sources.opened(source, "plan", names) as table:
            return plan_table.parse(table, instance, scaled)
    with located(os.fspath(source)):
        data = disk.read_bytes(Path(source, "plan.csv") if os.path.isdir(source) else source)  # noqa: PTH112
        if not sources.is_workbook(data) and (solved := solvers.parse(disk.text_of(data, names))):
            return plans.from_file(solved, request)
        # Several plans may be read with the same options, so those that leave a table as it is are let be.
        if normalised or first_period == 0:
            raise InputError(
                "--normalised and --first-period are for a solver's file. A table is in the instance's terms."
            )
        with sources.within(data, "plan", names, sheet) as table:
            return plan_table.parse(table, instance, scaled)


def write_plan(plan: Plan, path: FilePath, instance: Instance, *, wide: bool = False) -> None:
    """Write a plan as CSV or as a workbook (.xlsx), whole or not at all. The claimed cost is not part of the file."""
    sources.write_table(path, "plan", _rows(plan, instance, wide))


def _rows(plan: Plan, instance: Instance, wide: bool = False) -> list[list[object]]:
    check_rows(plan.rows, instance, Tolerance.of(instance))
    return plan_table.to_rows(plan, instance, wide)
