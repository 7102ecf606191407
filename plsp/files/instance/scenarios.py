"""A user's own paths of demand: scenario, period, product, demand."""

from collections import defaultdict
from dataclasses import replace

from plsp import limits
from plsp.errors import InputError, located
from plsp.files.instance import demand as demand_table
from plsp.files.tables.periods import PeriodReader
from plsp.files.tables.table import Table
from plsp.instance import Instance

_COLUMNS = ("scenario", "period", "product", "demand")


def parse(table: Table, instance: Instance) -> list[list[tuple[float, ...]]]:
    """Demand by scenario, product and period. A missing row is zero."""
    keys = table.keys
    if sorted(keys) != sorted(_COLUMNS):
        raise InputError(f"{table.place(-1)}: these are not scenarios. Give the columns {', '.join(_COLUMNS)}.")
    name, period, *others = map(keys.index, _COLUMNS)
    rows: defaultdict[str, list[int]] = defaultdict(list)
    # The whole file settles how its periods are named, not each scenario.
    reader, periods = PeriodReader(instance, table, (cells[period] for cells in table.rows)), []
    for index, cells in enumerate(table.rows):
        with located(table.place(index)):
            if not cells[name]:
                raise InputError("scenario is blank. Name it in every row.")
            periods.append(str(reader.read(cells[period])))
        rows[cells[name]].append(index)
    if not rows:
        raise InputError("there are no scenarios. Add a row for each demand.")
    limits.at_most(len(rows) * len(instance.products) * len(instance.periods), 25 * limits.MAX_ROWS, "demands in all")
    paths, instance = [], replace(instance, period_labels=None)
    for indices in rows.values():
        part = [[periods[index], *(table.rows[index][column] for column in others)] for index in indices]
        lines = [table.lines[index + 1] for index in (-1, *indices)]
        paths.append(
            list(demand_table.parse(replace(table, header=[*_COLUMNS[1:]], rows=part, lines=lines), instance).values())
        )
    return paths
