"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

InstanceFile = Annotated[
    Path, typer.Argument(metavar="INSTANCE", help="The machine, products and demand, as JSON.", readable=False)
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and all else on standard error.")]
