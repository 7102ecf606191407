"""An instance as pandas DataFrames."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from functools import partial

import pandas as pd

from plsp import limits
from plsp.files.instance import from_tables, json_text
from plsp.files.instance.containers import Opener
from plsp.files.instance.settings import Setting, from_rows
from plsp.files.tables import sources
from plsp.files.tables.cells import cell_text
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
    periods: pd.DataFrame | float | timedelta,
    changeovers: pd.DataFrame | None,
    name: str,
    settings: Mapping[str, object],
) -> Instance:
    """The instance that the tables describe."""
    frames = {"products": products, "demand": demand} | ({} if changeovers is None else {"changeovers": changeovers})
    limits.of_type(settings, Mapping, "settings")
    rows = [Setting("settings", str(setting), cell_text(value)) for setting, value in settings.items()]
    if isinstance(periods, pd.DataFrame):
        frames["periods"] = periods
    else:
        length = (
            periods
            if isinstance(periods, timedelta)
            else limits.non_negative(periods, "the one length for all periods")
        )
        rows.append(Setting("periods", "period_length", cell_text(length)))
    given = from_rows(rows)
    tables: dict[str, Opener] = {title: partial(sources.opened, frame, title) for title, frame in frames.items()}
    return from_tables.read(tables, replace(given, name=name) if name != "" else given)
