"""The options that describe random demand, which `stress` and `solve --service` share."""

from pathlib import Path
from typing import Annotated

import typer

from plsp import Instance
from plsp.files.tables import numbers

Distribution = Annotated[
    str | None, typer.Option("--demand", metavar="NAME", help="gamma (the default), normal, poisson or fixed.")
]
Cv = Annotated[
    list[str] | None,
    typer.Option(metavar="[PRODUCT=]X", help="Demand's spread as a share of its mean; may be repeated. Default: 0.2."),
]
Scenarios = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Your own demand: scenario, period, product, demand.")
]
Runs = Annotated[int | None, typer.Option(metavar="N", help="Default: 10000, or one for each scenario.")]


def cvs(entries: list[str] | None, instance: Instance) -> dict[str, float] | None:
    """Each product's spread of demand, from --cv. A bare number is for every product that has none of its own."""
    if not entries:
        return None
    spreads: dict[str, float] = {}
    bare_numbers_first = sorted(entries, key=lambda entry: "=" in entry)
    for entry in bare_numbers_first:
        name, equals_sign, value = entry.rpartition("=")
        products = [name] if equals_sign else [product.name for product in instance.products]
        spreads |= dict.fromkeys(products, numbers.plain(value, "--cv"))
    return spreads
