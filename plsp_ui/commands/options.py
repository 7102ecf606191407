"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

InstanceFile = Annotated[
    Path, typer.Argument(metavar="INSTANCE", help="The machine, products and demand, as JSON or .psp.", readable=False)
]
Workers = Annotated[int | None, typer.Option(metavar="N", min=1, help="Processes to use. Default: one for each core.")]
AsPrinted = Annotated[
    list[str] | None, typer.Option(metavar="EQUATION", help="Use an equation's wrong printed form, such as 4w.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and all else on standard error.")]
