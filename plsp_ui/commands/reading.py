"""The options that say how files are read."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import plsp
from plsp.errors import quoted
from plsp.files import options
from plsp_ui import terminal


def _dialect_option(name: str, metavar: str, text: str) -> Any:
    def callback(value: str | None) -> None:
        # It holds for every file that the command reads.
        options.current.set(replace(options.current.get(), **{name: value}))

    return typer.Option(f"--{name}", metavar=metavar, help=text, callback=callback)


Decimal = Annotated[str | None, _dialect_option("decimal", "point|comma", "For a number such as 1,200.")]
Dates = Annotated[str | None, _dialect_option("dates", "day-first|month-first", "For a date such as 03/04/2027.")]
Encoding = Annotated[str | None, _dialect_option("encoding", "NAME", "For text that is not Unicode, such as cp1250.")]

Var = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=NAME", help="The model's quantity, stock, setup or setup_time; may be repeated."),
]
FirstPeriod = Annotated[int | None, typer.Option(metavar="0|1", help="Where a solver's file starts counting periods.")]
FirstProduct = Annotated[int | None, typer.Option(metavar="0|1", help="Where it starts counting numbered products.")]
IndexOrder = Annotated[str | None, typer.Option(metavar="ORDER", help="product,period or period,product.")]
Normalised = Annotated[bool, typer.Option("--normalised", help="Its quantities and times are shares of a period.")]
NoClaimedCost = Annotated[
    bool, typer.Option("--no-claimed-cost", help="Do not take its objective as the claimed cost.")
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet that holds the plan.")]


def variables(entries: list[str] | None) -> dict[str, str]:
    """The model's name for each column, from --var."""
    names: dict[str, str] = {}
    for entry in entries or ():
        column, _, name = (part.strip() for part in entry.partition("="))
        if not column or not name:
            raise plsp.InputError(f"--var {quoted(entry)} names no variable. Write COLUMN=NAME, as in --var stock=I.")
        if names.setdefault(column, name) != name:
            raise plsp.InputError(f"--var names two variables for {column}. Keep one.")
    return names


def read_plan(context: typer.Context, path: Path, instance: plsp.Instance) -> plsp.Plan:
    """Read a plan with whichever of these options the command has, and say how a solver's file was understood."""
    given = context.params
    keys = ("first_period", "first_product", "index_order", "normalised", "sheet", "tolerance")
    options = {key: given[key] for key in keys if key in given}
    plan = plsp.read_plan(path, instance, variables=variables(given["var"]), explain=partial(_explain, path), **options)
    return replace(plan, claimed_cost=None) if given.get("no_claimed_cost") else plan


def _explain(path: Path, text: str) -> None:
    terminal.note(f"{path}: {text}")
