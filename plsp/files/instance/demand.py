"""Demand as a table, long or wide like a plan."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from plsp import limits
from plsp.errors import InputError
from plsp.files.plan import table as plan_table
from plsp.files.tables import dates
from plsp.files.tables.periods import period_number
from plsp.files.tables.table import Table, from_text
from plsp.instance import Instance, Product
from plsp.plan import REQUIRED_COLUMNS
from plsp.tolerance import Tolerance

_ADD_PERIODS = "add a table of periods with these as labels"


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


def horizon(table: Table, products: Collection[str] = ()) -> tuple[int, tuple[str, ...] | None]:
    """How many periods a table covers: up to its highest number, or else one for each label that it has."""
    if "period" not in table.keys and table.keys[0] != "product" and any(map(table.names(products).get, table.header)):
        table = replace(table, header=["period", *table.header[1:]])
    cells = list(dict.fromkeys(_cells(table, "period")))
    if not cells:
        raise InputError("it names no period. Give the columns period, product and demand.")
    is_long = {"period", "product"} <= set(table.keys)
    numbers = [number for cell in cells if (number := period_number(table, cell)) is not None]
    if len(numbers) == len(cells) and not all(dates.parse(cell, "day-first") for cell in cells):
        # Taking weeks 10 to 20 for periods would add nine periods of capacity.
        if min(numbers) > (99 if is_long else 1) or max(numbers) > limits.MAX_PERIODS:
            raise InputError(f"its periods run from {min(numbers)} to {max(numbers)}. Count from 1, or {_ADD_PERIODS}.")
        return max(numbers), None
    complete = not is_long or len(table.rows) == len(cells) * len(set(_cells(table, "product")))
    ordered = dates.in_order(cells) or (cells if complete and _seems_in_order(cells) else None)
    if ordered is None:
        raise InputError(f"the order of its periods is not certain. Use dates with years, or {_ADD_PERIODS}.")
    return len(cells), tuple(str(from_text(cell)) for cell in ordered)


def _seems_in_order(labels: list[str]) -> bool:
    """Not where they are in alphabetical order, as a pivot leaves them, or where dates with no year go back."""
    days = [day for label in labels if (day := dates.parse(label, "month-first"))]
    if len(days) == len(labels):
        return all(one < two or one.month - two.month > 6 for one, two in pairwise(days))
    padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), label) for label in labels]
    return len(labels) < 3 or labels != sorted(labels) or (padded != labels and padded == sorted(padded))


def _cells(table: Table, name: str) -> list[str]:
    """The cells that name periods or products: a column of that name, or else the header."""
    keys = table.keys
    if name in keys or (name == "product" and "period" not in keys):
        return [row[keys.index(name) if name in keys else 0] for row in table.rows]
    return table.header[1:]
