"""Writing the plan that `solve` or `repair` has found."""

from pathlib import Path

import plsp
from plsp.files.tables import sources
from plsp_ui.terminal import output


def check_output(path: Path | None, instance: plsp.Instance) -> None:
    """Refuse, before any work, a kind of file that could not hold the instance's names."""
    if path is not None:
        sources.check_names(path, (product.name for product in instance.products))
        sources.check_names(path, (machine.name for machine in instance.machines or ()))


def write(path: Path | None, instance: plsp.Instance, plan: plsp.Plan | None) -> None:
    """`plan` is None unless it has passed the replay."""
    if path is not None and plan is not None:
        plsp.write_plan(plan, path, instance)


def say_where(path: Path | None, plan: plsp.Plan | None) -> None:
    """Whether the file was written."""
    if path is not None:
        outcome = "There is no valid plan, so nothing was written to" if plan is None else "Wrote the plan to"
        output.note(f"{outcome} {path}")
