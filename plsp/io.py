"""Instances and plans, from and to files."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from plsp.errors import InputError, located
from plsp.formats import csplib, files, instance_json, plan_table, table
from plsp.formats.files import FilePath
from plsp.instance import Instance
from plsp.plan import Plan
from plsp.plan_rules import check_rows
from plsp.tolerance import Tolerance

if TYPE_CHECKING:
    import pandas as pd


def read_instance(path: FilePath) -> Instance:
    """Read an instance from a JSON file, or from a CSPLib `.psp` file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path, not a {type(path).__name__}. For a dict, use Instance.from_dict.")
    with located(os.fspath(path)):
        text = files.read_text(path)
        if Path(path).suffix.lower() == ".psp" or csplib.recognises(text):
            return csplib.parse(text, Path(path).stem.encode(errors="replace").decode().strip())
        return instance_json.parse(text)


def write_instance(instance: Instance, path: FilePath) -> None:
    """Write an instance as JSON, whole or not at all."""
    files.write_text(path, instance_json.dumps(instance))


def read_plan(source: "FilePath | pd.DataFrame", instance: Instance, *, tolerance: float | None = None) -> Plan:
    """Read a long or wide plan from a CSV file or a DataFrame. `tolerance` says how far below 0 noise may go."""
    scaled = Tolerance.of(instance, tolerance)
    with table.opened(source, "the plan's DataFrame") as cells:
        return plan_table.parse(cells, instance, scaled)


def write_plan(plan: Plan, path: FilePath, instance: Instance, *, wide: bool = False) -> None:
    """Write a plan as CSV, whole or not at all. The claimed cost is not part of the file."""
    check_rows(plan.rows, instance, Tolerance.of(instance))
    files.write_text(path, plan_table.dumps(plan, instance, wide))
