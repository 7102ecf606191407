"""A plan as a table: long, or wide with periods across or down."""

from collections.abc import Iterator

from plsp.errors import InputError, located, quoted
from plsp.files.tables.csv_text import to_csv
from plsp.files.tables.periods import PeriodReader, period_cells
from plsp.files.tables.table import Table
from plsp.instance import Instance
from plsp.plan import OPTIONAL_COLUMNS, REQUIRED_COLUMNS, Plan, Row
from plsp.plan_rules import check_rows
from plsp.tolerance import Tolerance

_COLUMNS = REQUIRED_COLUMNS + OPTIONAL_COLUMNS


def parse(table: Table, instance: Instance, tolerance: Tolerance) -> Plan:
    """The plan in a table."""
    found = list(_Reader(table, instance).rows())
    rows = tuple(row for _, row in found)
    check_rows(rows, instance, tolerance, lambda index: table.place(found[index][0]))
    return Plan(rows)


def dumps(plan: Plan, instance: Instance) -> str:
    """The plan as long CSV text."""
    return to_csv(to_rows(plan, instance))


def to_rows(plan: Plan, instance: Instance, wide: bool = False) -> list[list[object]]:
    """The plan as a header and rows."""
    periods, columns = period_cells(instance), plan.columns
    if not wide:
        return [
            [*columns],
            *([periods[row.period - 1], *(getattr(row, name) for name in columns[1:])] for row in plan.rows),
        ]
    if columns != REQUIRED_COLUMNS:
        raise InputError(f"a wide table has no place for {', '.join(columns[3:])}. Write this plan as a long one.")
    made = {product.name: [0.0] * len(periods) for product in instance.products}
    for row in plan.rows:
        made[row.product][row.period - 1] = row.quantity
    return [["product", *periods], *([name, *quantities] for name, quantities in made.items())]


class _Reader:
    """Each way of reading yields plan rows, with the index of the table row that each came from."""

    def __init__(self, table: Table, instance: Instance) -> None:
        self.instance, self.table, self.keys = instance, table, table.keys
        self.products = table.names(product.name for product in instance.products)

    def rows(self) -> Iterator[tuple[int, Row]]:
        corner, across = self.keys[0], self.table.header[1:]
        if {"period", "product"} <= set(self.keys):
            return self._long()
        products_across = any(map(self.products.get, across))
        if corner not in _COLUMNS:
            products_down = any(self.products.get(cells[0]) for cells in self.table.rows)
            if products_across and products_down:
                raise InputError("products could run down or across. Write product or period in the top left cell.")
            # A first row of data must not pass for a header.
            if not corner[:1].isdigit() and not self.products.get(self.table.header[0]):
                corner = "period" if products_across else "product" if products_down else corner
        if corner == "period" and products_across:
            return self._wide(periods_across=False)
        if corner == "product" and across and not set(self.keys[1:]) & set(_COLUMNS):
            return self._wide(periods_across=True)
        return self._long()

    def _long(self) -> Iterator[tuple[int, Row]]:
        with located(self.table.place(-1)):
            self._check_long_header()
        period, product, quantity = map(self.keys.index, REQUIRED_COLUMNS)
        optional = [(key, column) for column, key in enumerate(self.keys) if key in OPTIONAL_COLUMNS]
        periods = PeriodReader(self.instance, self.table, (cells[period] for cells in self.table.rows))
        number = self.table.number
        for index, cells in enumerate(self.table.rows):
            try:
                stated = {key: number(cells[column], key) for key, column in optional if cells[column]}
                units = number(cells[quantity], "quantity") if cells[quantity] or not stated else 0.0
                yield index, Row(periods.read(cells[period]), self._product(cells[product]), units, **stated)
            except InputError as error:
                raise InputError(f"{self.table.place(index)}: {error}") from None

    def _check_long_header(self) -> None:
        layout = "A plan has the columns period, product and quantity, or product and then one for each period."
        if not set(self.keys) & set(_COLUMNS):
            raise InputError(f"this is not a plan's header. {layout}")
        self.table.check_columns(REQUIRED_COLUMNS, OPTIONAL_COLUMNS)

    def _wide(self, periods_across: bool) -> Iterator[tuple[int, Row]]:
        across, down = self.table.header[1:], [cells[0] for cells in self.table.rows]
        periods = PeriodReader(self.instance, self.table, across if periods_across else down)
        with located(self.table.place(-1)):
            heads = [periods.read(cell) if periods_across else self._product(cell) for cell in across]
            if len(set(heads)) < len(heads):
                raise InputError(f"a {'period' if periods_across else 'product'} has two columns. Merge them.")
        seen: dict[int | str, int] = {}
        for index, cells in enumerate(self.table.rows):
            with located(self.table.place(index)):
                side = self._product(cells[0]) if periods_across else periods.read(cells[0])
                if (first := seen.setdefault(side, index)) != index:
                    place = self.table.place(first)
                    raise InputError(f"duplicate row: {quoted(cells[0])} already has one ({place}). Merge the two.")
                for head, title, cell in zip(heads, across, cells[1:], strict=True):
                    period, product = (head, side) if periods_across else (side, head)
                    # A spreadsheet's accounting format shows 0 as a dash.
                    if cell not in ("", "-"):
                        yield (
                            index,
                            Row(int(period), str(product), self.table.number(cell, f"the cell under {quoted(title)}")),
                        )

    def _product(self, cell: str) -> str:
        return self.products.get(cell) or self.instance.product(cell).name
