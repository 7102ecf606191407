"""`plsp repair`."""

import typer

import plsp
from plsp.io import own_plan_of
from plsp_ui.commands import found_plan, html, reading
from plsp_ui.commands.options import Freeze, InstanceFile, Json, OutputPlan, OwnPlanFile, Threads, TimeLimit
from plsp_ui.terminal import output, repairing


def repair(
    context: typer.Context,
    instance_file: InstanceFile,
    plan_file: OwnPlanFile = None,
    freeze: Freeze = 0,
    output_file: OutputPlan = None,
    time_limit: TimeLimit = None,
    threads: Threads = 1,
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
    """Find the valid plan that is nearest to yours, and list what changes.

    \b
    Example:
      plsp repair instance.json impossible-plan.csv -o repaired.csv
    """
    plan_file = plan_file or own_plan_of(instance_file)
    html.check_outputs(html_file, [output_file], [instance_file, plan_file])
    instance, (plan,), notes = reading.read(context, instance_file, [plan_file])
    found_plan.check_output(output_file, instance)
    with output.live_status() as status:
        status("Building the model")
        result = plsp.repair(
            instance,
            plan,
            freeze=freeze,
            time_limit=time_limit,
            threads=threads,
            progress=lambda moved, bound: status(repairing.figures(moved, bound)),
        )
    valid_plan = result.plan if result.after and result.after.valid else None

    found_plan.write(output_file, instance, valid_plan)
    if as_json:
        output.print_json(repairing.to_dict(result) | {"notes": list(notes)})
    else:
        repairing.show(instance, result)
        if valid_plan and not output_file:
            output.say()
            output.say("Add -o FILE to save the repaired plan.")
    found_plan.say_where(output_file, valid_plan)
    if html_file is not None:
        from plsp_ui.pages.repair import page

        html.write(html_file, page(result, instance_file, plan_file))
    return 0 if valid_plan else 1
