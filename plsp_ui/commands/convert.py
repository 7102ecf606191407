"""`plsp convert`."""

from pathlib import Path
from typing import Annotated

import typer

import plsp
from plsp.files import disk
from plsp_ui import terminal
from plsp_ui.commands import reading
from plsp_ui.commands.options import InstanceFile, Json


def convert(
    context: typer.Context,
    instance_file: InstanceFile,
    target: Annotated[
        Path, typer.Argument(metavar="TARGET", help="A .json or .xlsx file, or a new folder. For a plan alone, .csv.")
    ],
    plan_file: Annotated[
        Path | None, typer.Option("--plan", metavar="PLAN", help="A plan to put in the target too.", readable=False)
    ] = None,
    var: reading.Var = None,
    first_period: reading.FirstPeriod = None,
    first_product: reading.FirstProduct = None,
    index_order: reading.IndexOrder = None,
    normalised: reading.Normalised = False,
    sheet: reading.Sheet = None,
    decimal: reading.Decimal = None,
    dates: reading.Dates = None,
    encoding: reading.Encoding = None,
    as_json: Json = False,
) -> None:
    """Write an instance, or a plan, in another form.

    \b
    Example:
      plsp convert instance.json plant.xlsx --plan plan.csv
    """
    suffix = target.suffix.lower()
    if suffix not in ("", ".json", ".xlsx", ".csv") or (suffix == ".csv" and plan_file is None):
        raise plsp.InputError(
            f"{target}: an instance becomes .json, .xlsx or a folder, and only a --plan becomes .csv."
        )
    if suffix:
        disk.check_output(target, [instance_file, *filter(None, [plan_file])])
    instance = plsp.read_instance(instance_file)
    plan = None if plan_file is None else reading.read_plan(context, plan_file, instance)
    if plan is not None and suffix == ".csv":
        plsp.write_plan(plan, target, instance)
    else:
        plsp.write_instance(instance, target, plan=plan)
    if plan is not None and plan.claimed_cost is not None:
        terminal.note(
            f"A table has no place for the objective. To check it, add --claimed-cost {plan.claimed_cost:.12g}"
        )
    if as_json:
        terminal.print_json({"written": [str(target)]})
    else:
        terminal.say(f"Wrote {target}")
