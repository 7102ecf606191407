"""An instance as pandas DataFrames."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import pandas as pd

from plsp import limits
from plsp.errors import InputError, located
from plsp.formats import demand_table, instance_json, table
from plsp.instance import Instance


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
    with located("periods"):
        if isinstance(periods, pd.DataFrame):
            calendar = _calendar(periods)
        else:
            length = limits.non_negative(periods, "the one length for all")
            calendar = {"period_length": [length] * demand_table.last_period(cells)}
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
        units = demand_table.parse(cells, empty)
    return replace(empty, products=tuple(replace(each, demand=units[each.name]) for each in empty.products))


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


def _records(frame: pd.DataFrame) -> list[dict[Hashable, Any]]:
    limits.of_type(frame, pd.DataFrame, "each table")
    return (frame.reset_index() if any(frame.index.names) else frame).to_dict("records")


def _is_marked(value: Any) -> bool:
    if pd.isna(value) or value in (True, False):
        return not pd.isna(value) and bool(value)
    raise InputError("products: initial_setup is neither true nor false. Mark the product that is set up with True.")
