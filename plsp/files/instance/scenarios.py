"""A user's own paths of demand: scenario, period, product, demand."""

from collections import defaultdict

from plsp import limits
from plsp.errors import InputError
from plsp.files.instance import demand
from plsp.files.tables import quantities
from plsp.files.tables.quantities.entries import Context, Entry
from plsp.files.tables.table import Table
from plsp.instance import Instance


def parse(table: Table, instance: Instance) -> list[list[tuple[float, ...]]]:
    """Demand by scenario, product and period. A missing row is zero."""
    found = quantities.read(table, quantities.SCENARIOS, Context.of(instance))
    period_of = found.periods(found.period_reader(instance))
    scenario_of_row = found.table.texts(found.columns.index_of["scenario"])
    entries_of: defaultdict[str, list[Entry]] = defaultdict(list)
    for entry in found.entries:
        if not scenario_of_row[entry.row]:
            raise InputError(f"{found.table.place(entry.row)}: scenario is blank. Name it in every row.")
        entries_of[scenario_of_row[entry.row]].append(entry)
    if not entries_of:
        raise InputError("there are no scenarios. Add a row for each demand.")
    products, periods = [product.name for product in instance.products], len(instance.periods)
    limits.at_most(len(entries_of) * len(products) * periods, limits.MAX_DEMANDS, "demands in all")
    return [list(demand.added_up(found, own, period_of, products, periods).values()) for own in entries_of.values()]
