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
    """A case for every combination of the values. A value that is given twice counts once."""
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
            grid = product(_distinct(setup_times), _distinct(setup_costs), _distinct(utilisations))
            for setup_time, setup_cost, utilisation in grid:
                instance = _instance(path.stem, series, setup_time, setup_cost, utilisation)
                result.append(Case(path.stem, setup_time, setup_cost, utilisation, instance))
    return result


def _distinct(values: Sequence[float]) -> list[float]:
    return list(dict.fromkeys(float(value) for value in values))


def _read_series(path: Path) -> Sequence[Product]:
    """Read products for their demand and unit times alone. In a table of demand, every unit takes the same time."""
    if path.suffix.lower() in (".json", ".psp", *WORKBOOK_SUFFIXES) or path.is_dir():
        instance = read_instance(path)
        for note in instance.notes:
            notes.add(note)
        return instance.products
    with sources.opened(path, "demand") as cells:
        demand = demand_table.parse_alone(cells)
        return [
            Product(name, unit_time=1, setup_time=0, setup_cost=0, holding_cost=0, demand=units)
            for name, units in demand.items()
        ]


def _instance(
    name: str, series: Sequence[Product], setup_time: float, setup_cost: float, utilisation: float
) -> Instance:
    """The paper's instance for one case.

    The length of a period is chosen so that the work fills the share `utilisation` of the time that is left after three
    setups for each product. A period's output costs 100 to hold for a period.
    """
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
