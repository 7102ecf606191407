"""An instance as pandas DataFrames."""

from functools import partial

import pandas as pd

from plsp import limits
from plsp.files.instance import json_text
from plsp.files.instance.tables import Opener, from_tables
from plsp.files.tables import sources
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
        "changeovers": pd.DataFrame(data.get("changeovers"), columns=list(json_text.CHANGEOVER_KEYS)),
    }


def from_frames(
    products: pd.DataFrame,
    demand: pd.DataFrame,
    periods: pd.DataFrame | float,
    changeovers: pd.DataFrame | None,
    name: str,
) -> Instance:
    """The instance that the tables describe."""
    frames = {"products": products, "demand": demand} | ({} if changeovers is None else {"changeovers": changeovers})
    settings: dict[str, object] = {"name": name}
    if isinstance(periods, pd.DataFrame):
        frames["periods"] = periods
    else:
        settings["period_length"] = limits.non_negative(periods, "the one length for all periods")
    tables: dict[str, Opener] = {title: partial(sources.opened, frame, title) for title, frame in frames.items()}
    return from_tables(tables, settings)
