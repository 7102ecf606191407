"""`plsp solve`."""

from pathlib import Path
from time import monotonic
from typing import Annotated

import typer

import plsp
import validator
from plsp import models
from plsp.files.tables import sources
from plsp_ui.commands import html, reading
from plsp_ui.commands.options import AsPrinted, InstanceFile, Json
from plsp_ui.terminal import output, solving


def solve(
    context: typer.Context,
    instance_file: InstanceFile,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"One of {', '.join(models.FORMULATIONS)}. Default: flow.")
    ] = None,
    output_file: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="PLAN", help="Write the plan as CSV or .xlsx, if it passes the replay."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after about this many seconds, and keep the best plan.")
    ] = None,
    gap: Annotated[float, typer.Option(metavar="G", help="Stop within this share of the optimum; 0.01 is 1%.")] = 0.0,
    threads: Annotated[int, typer.Option(metavar="N", help="Threads for the solver.")] = 1,
    solver: Annotated[str, typer.Option(metavar="NAME", help="Any solver that Pyomo drives, such as cbc.")] = "highs",
    cuts: Annotated[bool, typer.Option(help="Add the valid inequalities. They change no optimum.")] = True,
    as_printed: AsPrinted = None,
    export: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the model, as .lp or .mps.")] = None,
    html_file: html.HtmlFile = None,
    calendar: reading.Calendar = None,
    column: reading.Column = None,
    ignore: reading.Ignore = None,
    decimal: reading.Decimal = None,
    dates: reading.Dates = None,
    encoding: reading.Encoding = None,
    as_json: Json = False,
) -> int:
    """Find the cheapest plan, and replay it. With HiGHS, Ctrl-C keeps the best plan so far.

    \b
    Example:
      plsp solve instance.json -o best.csv --time-limit 60
    """
    html.check_outputs(html_file, [output_file, export], [instance_file])
    instance = reading.read(context, instance_file).instance
    if output_file:
        sources.check_names(output_file, (product.name for product in instance.products))
    began = monotonic()
    with output.live_status() as status:
        status("Building the model")
        solution = plsp.solve(
            instance,
            model,
            time_limit=time_limit,
            gap=gap,
            threads=threads,
            solver=solver,
            cuts=cuts,
            as_printed=as_printed or (),
            export=export,
            progress=lambda cost, bound: status(f"{monotonic() - began:.0f} s: {solving.figures(cost, bound)}"),
        )
    report = None if solution.plan is None else validator.validate(instance, solution.plan)
    valid_plan = solution.plan if report and report.valid else None

    if valid_plan and output_file:
        plsp.write_plan(valid_plan, output_file, instance)
    if as_json:
        output.print_json(solving.to_dict(solution, report) | {"notes": list(instance.notes)})
    else:
        solving.show(instance, solution, report)
        if valid_plan and not output_file:
            solving.show_lots(valid_plan)
    if export:
        output.note(f"Wrote the model to {export}")
    if output_file:
        outcome = "Wrote the plan to" if valid_plan else "There is no valid plan, so nothing was written to"
        output.note(f"{outcome} {output_file}")
    if html_file is not None:
        from plsp_ui.pages.replay import solution_page

        html.write(html_file, solution_page(instance, solution, report, instance_file))
    return 0 if valid_plan else 1
