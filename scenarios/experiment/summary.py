"""Results in the layout of the paper's Table 6."""

from collections.abc import Sequence

import pandas as pd

from scenarios.experiment.results import Result


def table_6(results: Sequence[Result]) -> pd.DataFrame:
    """Means over the demand series and setup costs, by utilisation, setup time and model.

    Cost is compared case by case with POST1, or without it with the last model, where both have a valid plan.
    """
    frame = pd.DataFrame(results).astype({"cost": float, "gap": float})
    models = list(frame["model"].unique())
    base = "post1" if "post1" in models else models[-1]
    frame["cost"] = frame["cost"].where(frame["valid"].eq(True))
    base_cost = frame["case"].map(frame[frame["model"] == base].set_index("case")["cost"])
    # Equal costs differ by 0, also where both are 0 and the division gives no number.
    difference = ((frame["cost"] - base_cost) / base_cost).mask(frame["cost"] == base_cost, 0.0)
    measures = {
        f"cost against {base}, %": 100 * difference.where(frame["model"] != base),
        "gap, %": 100 * frame["gap"],
        "seconds": frame["seconds"],
    }
    keys = [frame[name] for name in ("utilisation", "setup_time", "model")]
    parts = {name: values.groupby(keys).mean().unstack(["setup_time", "model"]) for name, values in measures.items()}
    columns = pd.MultiIndex.from_product([sorted(frame["setup_time"].unique()), models], names=["ST", "model"])
    return pd.DataFrame(pd.concat(parts, names=["measure", "u"])).reindex(columns=columns)
