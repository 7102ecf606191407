"""`plsp solve`."""

from pathlib import Path
from typing import Annotated

import typer

import plsp
import validator
from plsp import models
from plsp_ui.commands import demand, found_plan, html, reading
from plsp_ui.commands.options import AsPrinted, Freeze, InstanceFile, Json, OutputPlan, Threads, TimeLimit
from plsp_ui.terminal import output, solving


def solve(
    context: typer.Context,
    instance_file: InstanceFile,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"One of {', '.join(models.RULE_OF)}. Default: auto.")
    ] = None,
    output_file: OutputPlan = None,
    time_limit: TimeLimit = None,
    gap: Annotated[float, typer.Option(metavar="G", help="Stop within this share of the optimum; 0.01 is 1%.")] = 0.0,
    start: Annotated[
        Path | None,
        typer.Option(
            metavar="PLAN", help="Start from this plan. If it is valid, the result is no dearer.", readable=False
        ),
    ] = None,
    freeze: Freeze = 0,
    service: Annotated[
        float | None, typer.Option(metavar="P", help="Hold each product's risk of shortage to 1 - P in every period.")
    ] = None,
    distribution: demand.Distribution = None,
    cv: demand.Cv = None,
    scenarios: demand.Scenarios = None,
    runs: demand.Runs = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="For the stress test of --service. Default: 1.")] = None,
    threads: Threads = 1,
    solver: Annotated[str, typer.Option(metavar="NAME", help="Any solver that Pyomo drives, such as cbc.")] = "highs",
    cuts: Annotated[bool, typer.Option(help="Add the valid inequalities. They change no optimum.")] = True,
    as_printed: AsPrinted = None,
    export: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the model, as .lp or .mps.")] = None,
    html_file: html.HtmlFile = None,
    var: reading.Var = None,
    first_period: reading.FirstPeriod = None,
    first_product: reading.FirstProduct = None,
    first_machine: reading.FirstMachine = None,
    index_order: reading.IndexOrder = None,
    normalised: reading.Normalised = False,
    sheet: reading.Sheet = None,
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
    inputs = [path for path in (instance_file, start, scenarios) if path is not None]
    html.check_outputs(html_file, [output_file, export], inputs)
    if start is None:
        reading.refuse_plan_options(context, "--start")
    plan_files = [] if start is None else [start]
    instance, plans, notes = reading.read(context, instance_file, plan_files, more_tables_follow=scenarios is not None)
    found_plan.check_output(output_file, instance)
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
            progress=lambda cost, bound: status(solving.figures(cost, bound)),
            start=plans[0] if plans else None,
            freeze=freeze,
            service=service,
            demand=distribution,
            cv=demand.cvs(cv, instance),
            scenarios=scenarios,
            runs=runs,
            seed=seed,
        )
    if solution.stress is not None:
        stress_notes = [note for note in solution.stress.notes if note not in notes]
        output.show_notes(stress_notes)
        notes = (*notes, *stress_notes)
    if scenarios is not None:
        notes = (*notes, *reading.check_options_were_used())
    report = None if solution.plan is None else validator.validate(instance, solution.plan)
    valid_plan = solution.plan if report and report.valid else None

    found_plan.write(output_file, instance, valid_plan)
    if as_json:
        output.print_json(solving.to_dict(solution, report) | {"notes": list(notes)})
    else:
        solving.show(instance, solution, report)
        if valid_plan and not output_file:
            solving.show_lots(valid_plan)
    if export:
        output.note(f"Wrote the model to {export}")
    found_plan.say_where(output_file, valid_plan)
    if html_file is not None:
        from plsp_ui.pages.replay import solution_page

        html.write(html_file, solution_page(instance, solution, report, instance_file, notes))
    return 0 if valid_plan else 1
