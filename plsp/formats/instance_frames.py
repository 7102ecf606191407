"""An instance as pandas DataFrames."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import pandas as pd

from plsp.errors import InputError, located
from plsp.formats import instance_json, plan_table, table
from plsp.instance import Instance
from plsp.plan import REQUIRED_COLUMNS
from plsp.tolerance import Tolerance


def to_frames(instance: Instance) -> dict[str, pd.DataFrame]:
    """The tables that `from_frames` takes."""
    data = instance.to_dict()
    products = pd.DataFrame(data["products"]).drop(columns="demand")
    products["initial_setup"] = products["name"] == instance.initial_setup
    periods = pd.DataFrame({"period": instance.periods, "length": instance.period_lengths})
    if instance.period_labels:
        periods["label"] = list(instance.period_labels)
    demand = [(t, each.name, units) for each in instance.products for t, units in enumerate(each.demand, 1)]
    return {
        "products": products,
        "demand": pd.DataFrame(demand, columns=["period", "product", "demand"]),
        "periods": periods,
        "changeovers": pd.DataFrame(data.get("changeovers"), columns=list(instance_json.CHANGEOVER_KEYS)),
    }


def from_frames(
    products: pd.DataFrame,
    demand: pd.DataFrame,
    periods: pd.DataFrame | float,
    changeovers: pd.DataFrame | None,
    name: str,
) -> Instance:
    """The instance that the tables describe. Demand is long or wide, as a plan is."""
    cells = table.from_frame(demand)
    if "demand" in cells.header and "product" in cells.header:
        cells = replace(cells, header=["quantity" if cell == "demand" else cell for cell in cells.header])
    with located("periods"):
        calendar = _calendar(periods) if isinstance(periods, pd.DataFrame) else _equal_periods(periods, cells)
    items = _records(products)
    marked = [item.get("name") for item in items if _is_marked(item.pop("initial_setup", False))]
    if len(marked) > 1:
        raise InputError("products: initial_setup is true for several. Mark one, or none for a cold machine.")
    empty = Instance.from_dict(
        {
            "name": name,
            "initial_setup": marked[0] if marked else None,
            "products": [item | {"demand": [0.0] * len(calendar["period_length"])} for item in items],
            "changeovers": None if changeovers is None else _records(changeovers),
            **calendar,
        }
    )
    with located("demand"):
        return _with_demand(empty, cells)


def _with_demand(empty: Instance, cells: table.Table) -> Instance:
    # A table that names every period by its number means numbers, whatever the labels look like.
    every_number = set(map(str, empty.periods))
    by_number = any(every_number == set(line) for line in (*zip(*cells.rows, strict=True), cells.header[1:]))
    plan = plan_table.parse(cells, replace(empty, period_labels=None) if by_number else empty, Tolerance.of(empty))
    if plan.columns != REQUIRED_COLUMNS:
        raise InputError(f'unknown column "{plan.columns[-1]}". Keep period, product and demand.')
    demand = {product.name: list(product.demand) for product in empty.products}
    for row in plan.rows:
        demand[row.product][row.period - 1] = row.quantity
    return replace(empty, products=tuple(replace(each, demand=tuple(demand[each.name])) for each in empty.products))


def _calendar(periods: pd.DataFrame) -> dict[str, Any]:
    rows = [instance_json.check_keys(row, ("length",), ("period", "label")) for row in _records(periods)]
    if any(row.get("period", number) != number for number, row in enumerate(rows, 1)):
        raise InputError("the column period does not count 1, 2, 3 and so on. Sort it, and put dates in label.")
    labels = (
        [row[0] for row in table.from_frame(periods[["label"]].reset_index(drop=True)).rows]
        if "label" in periods
        else None
    )
    return {"period_length": [row["length"] for row in rows], "period_labels": labels}


def _equal_periods(length: float, cells: table.Table) -> dict[str, Any]:
    column = cells.header.index("period") if "period" in cells.header else None
    named = cells.header[1:] if column is None else [row[column] for row in cells.rows]
    if not named or not all(cell.isdecimal() and len(cell) < 7 for cell in named):
        raise InputError("one length for all needs demand by period number. Give a table with length and label.")
    return {"period_length": [length] * max(map(int, named))}


def _records(frame: pd.DataFrame) -> list[dict[Hashable, Any]]:
    return (frame.reset_index() if any(frame.index.names) else frame).to_dict("records")


def _is_marked(value: Any) -> bool:
    if pd.isna(value) or value in (True, False):
        return not pd.isna(value) and bool(value)
    raise InputError("products: initial_setup is neither true nor false. Mark the product that is set up with True.")
