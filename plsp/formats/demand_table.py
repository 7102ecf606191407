"""Demand as a table, long or wide like a plan."""

from dataclasses import replace

from plsp import limits
from plsp.errors import InputError
from plsp.formats import dates, plan_table
from plsp.formats.table import Table, from_text
from plsp.instance import Instance, Product
from plsp.plan import REQUIRED_COLUMNS
from plsp.tolerance import Tolerance


def parse(table: Table, frame: Instance) -> dict[str, tuple[float, ...]]:
    """Each product's demand, for the products and periods of `frame`."""
    if {"demand", "product", "period"} <= set(keys := table.keys):
        table = replace(table, header=["quantity" if key == "demand" else key for key in keys])
    # A table that names every period by its number means numbers, whatever the labels look like.
    if set(_cells(table, "period")) == set(map(str, frame.periods)):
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
    periods, labels = horizon(table)
    names = dict.fromkeys(map(from_text, _cells(table, "product")))
    limits.at_most(len(names) * periods, 10 * limits.MAX_ROWS, "pairs of product and period")
    products = tuple(Product(name, 1, 0, 0, 0, (0.0,) * periods) for name in names)
    return parse(table, Instance(products, (1.0,) * periods, period_labels=labels))


def horizon(table: Table) -> tuple[int, tuple[str, ...] | None]:
    """How many periods a table covers: up to its highest number, or else one for each label that it has."""
    cells = list(dict.fromkeys(_cells(table, "period")))
    if not cells:
        raise InputError("it names no period. Give the columns period, product and demand.")
    if all(cell.isdecimal() and len(cell) < 7 for cell in cells):
        return max(map(int, cells)), None
    if (
        {"period", "product"} <= set(table.keys)
        and not dates.parse(cells[0], "day-first")
        and len(table.rows) != len(cells) * len(set(_cells(table, "product")))
    ):
        raise InputError("with rows left out, the order of these periods is not certain. Add a table of periods.")
    return len(cells), tuple(str(from_text(cell)) for cell in dates.in_order(cells))


def _cells(table: Table, name: str) -> list[str]:
    """The cells that name periods or products: a column of that name, or else the header."""
    keys = table.keys
    if name in keys or (name == "product" and "period" not in keys):
        return [row[keys.index(name) if name in keys else 0] for row in table.rows]
    return table.header[1:]
