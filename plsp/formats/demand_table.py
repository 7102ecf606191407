"""Demand as a table, long or wide like a plan."""

from dataclasses import replace

from plsp import limits
from plsp.errors import InputError
from plsp.formats import plan_table
from plsp.formats.table import Table
from plsp.instance import Instance, Product
from plsp.plan import REQUIRED_COLUMNS
from plsp.tolerance import Tolerance


def parse(table: Table, frame: Instance) -> dict[str, tuple[float, ...]]:
    """Each product's demand, for the products and periods of `frame`."""
    if {"demand", "product", "period"} <= set(keys := _keys(table)):
        table = replace(table, header=["quantity" if key == "demand" else key for key in keys])
    # A table that names every period by its number means numbers, whatever the labels look like.
    every_number = set(map(str, frame.periods))
    if any(every_number == set(line) for line in (*zip(*table.rows, strict=True), table.header[1:])):
        frame = replace(frame, period_labels=None)
    try:
        plan = plan_table.parse(table, frame, Tolerance.of(frame))
    except InputError as error:
        message = str(error).replace(": quantity is", ": demand is")
        raise InputError(message.replace(", or give each a number in a sequence column", "")) from None
    if plan.columns != REQUIRED_COLUMNS:
        raise InputError(f'unknown column "{plan.columns[-1]}". Keep period, product and demand.')
    demand = {product.name: [0.0] * len(frame.periods) for product in frame.products}
    for row in plan.rows:
        demand[row.product][row.period - 1] = max(row.quantity, 0.0)
    return {name: tuple(units) for name, units in demand.items()}


def parse_alone(table: Table) -> dict[str, tuple[float, ...]]:
    """The same for a table that has to tell the products and the horizon itself."""
    periods = last_period(table)
    names = dict.fromkeys(_cells(table, "product"))
    limits.at_most(len(names) * periods, 10 * limits.MAX_ROWS, "pairs of product and period")
    return parse(
        table, Instance(tuple(Product(name, 1, 0, 0, 0, (0.0,) * periods) for name in names), (1.0,) * periods)
    )


def last_period(table: Table) -> int:
    """The highest period that a table names."""
    cells = _cells(table, "period")
    if not cells or not all(cell.isdecimal() and len(cell) < 7 for cell in cells):
        raise InputError(
            "the periods are not all numbers. Give the columns period, product and demand, "
            "or product and then 1, 2, 3 and so on."
        )
    return max(map(int, cells))


def _keys(table: Table) -> list[str]:
    return [cell.casefold() for cell in table.header]


def _cells(table: Table, key: str) -> list[str]:
    """The cells that name periods or products: a column of that name, or else the header."""
    keys = _keys(table)
    if key in keys or (key == "product" and not keys[0]):
        return [row[keys.index(key) if key in keys else 0] for row in table.rows]
    return table.header[1:]
