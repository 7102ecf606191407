"""Writing an instance as tables: the sheets of a workbook, or the CSV files of a folder."""

from typing import TypeAlias

from plsp.files.instance.json_text import CHANGEOVER_KEYS, FORMAT, PRODUCT_NUMBERS
from plsp.files.tables.calendar.numbering import period_cells
from plsp.files.tables.cells import key
from plsp.instance import Instance, conventions_of

Rows: TypeAlias = list[list[object]]


def to_tables(instance: Instance) -> dict[str, Rows]:
    """Every table, with its header first. A table of periods is there only if they have labels or differ in length."""
    lengths = set(instance.period_lengths)
    one_length = lengths.pop() if len(lengths) == 1 else None
    tables = {"settings": _settings(instance, one_length), "products": _products(instance), "demand": _demand(instance)}
    if instance.period_labels or one_length is None:
        tables["periods"] = _periods(instance, with_lengths=one_length is None)
    tables["changeovers"] = [
        [*CHANGEOVER_KEYS],
        *([each.from_product, each.to_product, each.time, each.cost] for each in instance.changeovers),
    ]
    return tables


def _settings(instance: Instance, one_length: float | None) -> Rows:
    rows: Rows = [
        ["setting", "value"],
        ["format", FORMAT],
        ["name", instance.name or None],
        ["period_length", one_length],
        ["initial_setup", instance.initial_setup],
    ]
    if time_unit := conventions_of(instance).time_unit:
        rows.append(["time_unit", time_unit])
    return rows


def _products(instance: Instance) -> Rows:
    columns = ("name", *PRODUCT_NUMBERS, "initial_stock")
    return [[*columns], *([getattr(product, column) for column in columns] for product in instance.products)]


def _demand(instance: Instance) -> Rows:
    """Wide, with the periods down, since a sheet has far more rows than columns."""
    periods, products = period_cells(instance), instance.products
    if any(key(product.name) in ("product", "period", "") for product in products):
        # As a column's name, that would be read as the header of a long table. So we write a long one.
        rows: Rows = [["period", "product", "demand"]]
        for product in products:
            rows += [[period, product.name, units] for period, units in zip(periods, product.demand, strict=True)]
        return rows
    rows = [["period", *(product.name for product in products)]]
    for index, period in enumerate(periods):
        rows.append([period, *(product.demand[index] for product in products)])
    return rows


def _periods(instance: Instance, with_lengths: bool) -> Rows:
    rows: Rows = [["period", "length", "label"]]
    for period, length in enumerate(instance.period_lengths, 1):
        label = instance.period_labels[period - 1] if instance.period_labels else None
        rows.append([period, length if with_lengths else None, label])
    return rows
