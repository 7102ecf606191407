"""Counterexamples in a folder, as files that `plsp validate` reads."""

from pathlib import Path

from plsp.caller import option
from plsp.errors import InputError
from plsp.files import disk
from plsp.files.instance import json_text
from plsp.files.plan import table as plan_table
from plsp.instance import Instance
from plsp.io import read_instance, write_instance
from scenarios.check.result import Failure


def load(folder: Path) -> tuple[dict[str, Instance], list[str]]:
    """The instances saved so far by file, and a note on each other file there that is not the plan of one.

    The folder is made now, so that a bad place is refused before the work.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot keep files there ({error.strerror}). Name another folder.") from None
    instances = {str(path): read_instance(path) for path in files if path.name.endswith(".instance.json")}
    plans = {name.removesuffix(".instance.json") + ".plan.csv" for name in instances}
    notes = [
        f"{path} was not used: only *.instance.json is. To try it, give it with {option('own_instances')}."
        for path in files
        if str(path) not in instances and str(path) not in plans
    ]
    return instances, notes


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
