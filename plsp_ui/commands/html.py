"""The option `--html`, which several commands have. Pages are imported only when one is asked for."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from plsp import InputError
from plsp.files import disk
from plsp_ui.terminal import output

if TYPE_CHECKING:
    from plsp_ui.pages.document import Page

HtmlFile = Annotated[
    Path | None, typer.Option("--html", metavar="FILE", help="Also write a report: one page that opens offline.")
]


def check_outputs(page: Path | None, others: Sequence[Path | None], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, a place where an output cannot go or would destroy something."""
    disk.check_outputs([page, *others], inputs)
    # In `--html plan.csv`, meant as a switch and a plan, the plan would be taken for the page and overwritten.
    if page and page.suffix.lower() not in (".html", ".htm") and page.is_file() and page.stat().st_size:
        raise InputError(f"{page} is not a page, and would be lost. Give --html a name such as report.html.")


def write(path: Path, page: "Page") -> None:
    """Write the page, and say where."""
    disk.write_text(path, page.html())
    output.note(f"Wrote the report to {path}")
