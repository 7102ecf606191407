"""`plsp validate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import validator
from plsp import limits
from plsp.errors import located
from plsp.files.tables import sources
from plsp.io import own_plan_of
from plsp_ui.commands import html, reading
from plsp_ui.commands.options import InstanceFile, Json, OwnPlanFile, ToleranceOption
from plsp_ui.terminal import output, verdict
from validator.findings import evidence_of
from validator.schedule import schedule


def validate(
    context: typer.Context,
    instance_file: InstanceFile,
    plan_file: OwnPlanFile = None,
    claimed_cost: Annotated[
        float | None, typer.Option(metavar="X", help="The cost that the model reported, to check against the real one.")
    ] = None,
    tolerance: ToleranceOption = None,
    schedule_file: Annotated[
        Path | None,
        typer.Option("--schedule", metavar="FILE", help="Write a valid plan's timed setups and lots, as CSV or .xlsx."),
    ] = None,
    html_file: html.HtmlFile = None,
    var: reading.Var = None,
    first_period: reading.FirstPeriod = None,
    first_product: reading.FirstProduct = None,
    first_machine: reading.FirstMachine = None,
    index_order: reading.IndexOrder = None,
    normalised: reading.Normalised = False,
    no_claimed_cost: reading.NoClaimedCost = False,
    sheet: reading.Sheet = None,
    calendar: reading.Calendar = None,
    column: reading.Column = None,
    ignore: reading.Ignore = None,
    decimal: reading.Decimal = None,
    dates: reading.Dates = None,
    encoding: reading.Encoding = None,
    as_json: Json = False,
) -> int:
    """Replay a plan: can the machine run it, and what does it cost?

    \b
    Example:
      plsp validate instance.json plan.csv --claimed-cost 1072.5
    """
    plan_file = plan_file or own_plan_of(instance_file)
    html.check_outputs(html_file, [schedule_file], [instance_file, plan_file])
    instance, (plan,), _ = reading.read(context, instance_file, [plan_file])
    if claimed_cost is not None:
        plan = replace(plan, claimed_cost=limits.finite(claimed_cost, "--claimed-cost"))
    with located(str(plan_file)):
        report = validator.validate(instance, plan, tolerance=tolerance)

    if schedule_file is not None and report.valid:
        sources.write_table(schedule_file, "schedule", schedule(evidence_of(report)))
    if as_json:
        output.print_json(report.to_dict())
    else:
        verdict.show(instance, report)
        if pointer := verdict.pointer_to_repair(report):
            output.say()
            output.say(pointer)
    if schedule_file is not None:
        outcome = "Wrote the schedule to" if report.valid else "The plan is invalid, so no schedule was written to"
        output.note(f"{outcome} {schedule_file}")
    if html_file is not None:
        from plsp_ui.pages.replay import page

        html.write(html_file, page(report, instance_file, plan_file))
    return 0 if report.valid else 1
