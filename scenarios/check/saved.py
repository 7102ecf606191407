"""Counterexamples in a folder, as files that `plsp validate` reads."""

from pathlib import Path

from plsp.errors import InputError
from plsp.files import disk
from plsp.files.instance import json_text
from plsp.files.plan import table as plan_table
from plsp.instance import Instance, keys_of_format_2
from plsp.io import read_instance, write_instance
from plsp.words import joined
from scenarios.check.result import Failure


def load(folder: Path) -> list[Instance]:
    """The instances saved so far. The folder is made now, so that a bad place is refused before the work."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot keep files there ({error.strerror}). Name another folder.") from None
    instances = []
    for path in sorted(folder.glob("*.instance.json")):
        instances.append(read_instance(path))
        if keys := keys_of_format_2(instances[-1]):
            raise InputError(f"{path}: a check cannot express {joined(keys)}. Move this file out of the folder.")
    return instances


def paths(folder: Path, failure: Failure) -> tuple[Path, Path]:
    """Where a failure's instance and plan go. The name follows from the instance, so none replaces another."""
    stem = f"{failure.kind}-{json_text.fingerprint(failure.instance)[:8]}"
    return folder / f"{stem}.instance.json", folder / f"{stem}.plan.csv"


def save(folder: Path, failure: Failure) -> None:
    """Write the instance, and the plan if there is one, even a malformed one."""
    instance_path, plan_path = paths(folder, failure)
    write_instance(failure.instance, instance_path)
    if failure.plan is not None:
        disk.write_text(plan_path, plan_table.dumps(failure.plan, failure.instance))
