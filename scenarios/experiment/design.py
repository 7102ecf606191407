"""The grid of cases, and the paper's formulas for each."""

from collections.abc import Sequence
from itertools import product
from math import ceil, fsum
from pathlib import Path
from typing import NamedTuple

from plsp import InputError, Instance, Product, limits, read_instance
from plsp.errors import located
from plsp.files import notes
from plsp.files.disk import WORKBOOK_SUFFIXES
from plsp.files.instance import demand as demand_table
from plsp.files.tables import sources

SETUP_TIMES = (0.7, 1.4, 2.1)
SETUP_COSTS = (100.0, 300.0, 500.0)
UTILISATIONS = (0.5, 0.6, 0.7, 0.8)
# The paper's own demand was never published.
MADE_UP_DEMAND = (Path(__file__).with_name("n2.csv"), Path(__file__).with_name("n3.csv"))


class Case(NamedTuple):
    """One point of the grid, for one series of demand. The setup time is in periods."""

    demand: str
    setup_time: float
    setup_cost: float
    utilisation: float
    instance: Instance


def cases(
    demand_files: Sequence[Path] = MADE_UP_DEMAND,
    setup_times: Sequence[float] = SETUP_TIMES,
    setup_costs: Sequence[float] = SETUP_COSTS,
    utilisations: Sequence[float] = UTILISATIONS,
) -> list[Case]:
    """Every combination, once."""
    for value in (*setup_times, *setup_costs):
        limits.non_negative(value, "a setup time or cost")
    for share in utilisations:
        if not 0 < share <= 1:
            raise InputError(f"a utilisation of {share:g} is not a share of the machine's time. Write 0.8 for 80%.")
    result = []
    for path in dict.fromkeys(demand_files):
        if sum(each.stem == path.stem for each in set(demand_files)) > 1:
            raise InputError(f"two demand files are named {path.stem}, which names their cases. Rename one.")
        series = _read_series(path)
        with located(str(path)):
            grid = product(*(dict.fromkeys(map(float, axis)) for axis in (setup_times, setup_costs, utilisations)))
            result += [Case(path.stem, st, sc, u, _instance(path.stem, series, st, sc, u)) for st, sc, u in grid]
    return result


def _read_series(path: Path) -> Sequence[Product]:
    """Of an instance, only the demand and unit times count. In a table, every unit takes the same time."""
    if path.suffix.lower() in (".json", ".psp", *WORKBOOK_SUFFIXES) or path.is_dir():
        instance = read_instance(path)
        for note in instance.notes:
            notes.add(note)
        return instance.products
    with sources.opened(path, "demand") as cells:
        demand = demand_table.parse_alone(cells)
        return [Product(name, 1, 0, 0, 0, units) for name, units in demand.items()]


def _instance(
    name: str, series: Sequence[Product], setup_time: float, setup_cost: float, utilisation: float
) -> Instance:
    periods = len(series[0].demand)
    work = fsum(each.unit_time * fsum(each.demand) for each in series)
    open_periods = periods - 3 * len(series) * setup_time
    if not work:
        raise InputError("there is no demand. Give at least one product some.")
    if open_periods <= 0:
        raise InputError(
            f"three setups of {setup_time:g} periods for each of {len(series)} products fill all {periods} periods, "
            "so the formula for the period's length fails. Use more periods, fewer products or a shorter --setup-time."
        )
    length = work / open_periods / utilisation
    products = [
        Product(
            each.name,
            each.unit_time,
            setup_time * length,
            setup_cost,
            holding_cost=100 * each.unit_time / length,
            demand=each.demand,
            # The machine starts cold, so stock has to last until each product in turn can have had a setup and a lot.
            initial_stock=fsum(each.demand[: ceil(round(turn * (setup_time + 1), 9)) + 2]),
        )
        for turn, each in enumerate(series, 1)
    ]
    return Instance(
        tuple(products), (length,) * periods, name=f"{name}-st{setup_time:g}-sc{setup_cost:g}-u{utilisation:g}"
    )
