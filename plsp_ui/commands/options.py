"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

InstanceFile = Annotated[
    Path,
    typer.Argument(metavar="INSTANCE", help="JSON, a workbook, a folder of tables, or .psp.", readable=False),
]
OwnPlanFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="PLAN",
        help="A table or a solver's file. Default: the plan in INSTANCE's workbook or folder.",
        readable=False,
    ),
]
OutputPlan = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="PLAN", help="Write the plan as CSV or .xlsx, if it passes the replay."),
]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="S", help="Stop after this many seconds, and keep the best plan.")
]
Threads = Annotated[int, typer.Option(metavar="N", help="Threads for the solver, and searches side by side.")]
Freeze = Annotated[int, typer.Option(metavar="N", help="Keep the plan's quantities in periods 1 to N.")]
Workers = Annotated[int | None, typer.Option(metavar="N", min=1, help="Processes to use. Default: one for each core.")]
AsPrinted = Annotated[
    list[str] | None, typer.Option(metavar="EQUATION", help="Use an equation's wrong printed form, such as 4w.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster's workers instead.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result, whatever the workers.")]
ToleranceOption = Annotated[
    float | None, typer.Option(metavar="X", help="Relative noise to forgive. Default: 1e-5, at most half a unit.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and all else on standard error.")]
