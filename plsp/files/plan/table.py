"""A plan as a table: long, or wide with periods across or down."""

from collections.abc import Hashable, Sequence
from datetime import datetime, timedelta

from plsp.errors import InputError, quoted
from plsp.files.plan import orders
from plsp.files.plan.orders import Order
from plsp.files.tables import dates, durations, quantities, vocabulary
from plsp.files.tables.calendar.matching import PeriodReader
from plsp.files.tables.calendar.numbering import period_cells
from plsp.files.tables.csv_text import to_csv
from plsp.files.tables.quantities.entries import Context, Entries
from plsp.files.tables.table import Table
from plsp.instance import Instance
from plsp.plan import REQUIRED_COLUMNS, Plan, Row
from plsp.plan_rules import check_row, check_rows, duplicate
from plsp.tolerance import Tolerance


def parse(table: Table, instance: Instance, tolerance: Tolerance) -> Plan:
    """The plan in a table."""
    found = quantities.read(table, quantities.PLAN, Context.of(instance))
    reader = found.period_reader(instance)
    period_of = found.periods(reader)
    if found.layout != "long":
        _check_wide(found, reader, period_of)
    rows = [Row(period_of[each.period], each.product, each.quantity, **each.stated) for each in found.entries]
    indices: Sequence[int] = range(len(rows))
    unnumbered = [(row.period, row.product) for row in rows if row.sequence is None]
    if len(set(unnumbered)) < len(unnumbered):
        lots = orders.lots_of(_orders(found, rows, reader, instance, tolerance), instance, tolerance)
        rows, indices = [lot.row for lot in lots], [lot.position for lot in lots]
    check_rows(rows, instance, tolerance, lambda index: found.table.place(found.entries[indices[index]].row))
    return Plan(tuple(rows))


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


def _check_wide(found: Entries, reader: PeriodReader, period_of: dict[str, int]) -> None:
    """A product has one row, and a period one row or column, unless each is for another day in it."""
    table = found.table
    if found.layout == "across":
        if len({(period, reader.moment(cell)) for cell, period in period_of.items()}) < len(period_of):
            raise InputError(f"{table.header_place}: a period has two columns. Merge them.")
        cells = table.texts(found.columns.index_of["product"])
        meanings: list[Hashable] = list(found.products)
    else:
        cells = table.periods(found.columns.index_of["period"])
        meanings = [(period_of[cell], reader.moment(cell)) for cell in cells]
    first_row: dict[Hashable, int] = {}
    for row, meaning in enumerate(meanings):
        if (first := first_row.setdefault(meaning, row)) != row:
            raise InputError(
                f"{table.place(row)}: duplicate row: {quoted(cells[row])} already has one ({table.place(first)}). "
                "Merge the two."
            )


def _orders(
    found: Entries, rows: list[Row], reader: PeriodReader, instance: Instance, tolerance: Tolerance
) -> list[Order]:
    """The rows as orders. Two that nothing tells apart are likelier a slip than two orders, and are refused."""
    table, columns = found.table, found.columns
    unread = [table.shown(index) for index in (*columns.others, *columns.ignored)] if found.layout == "long" else []
    finishes = [reader.moment(entry.period) for entry in found.entries]
    starts: list[datetime | None] = [None] * len(rows)
    if found.layout == "long":
        finishes = _finishes(found, finishes)
        starts = _at_their_times(found, _dates_under(found, vocabulary.START) or starts, vocabulary.START)
    if not all(starts):
        starts = [None] * len(rows)

    result, first_row = [], dict[Hashable, int]()
    for index, (entry, row) in enumerate(zip(found.entries, rows, strict=True)):
        try:
            check_row(row, instance, tolerance)
            marks = (row.period, row.product, row.sequence, finishes[index], *(each[entry.row] for each in unread))
            if (first := first_row.setdefault(marks, entry.row)) != entry.row:
                raise duplicate(row, table.place(first))
        except InputError as error:
            raise InputError(f"{table.place(entry.row)}: {error}") from None
        result.append(Order(index, row, tuple(filter(None, (finishes[index], starts[index])))))
    return result


def _finishes(found: Entries, in_period_column: list[datetime | None]) -> list[datetime | None]:
    """When each row of a long table is finished. Beside a column of weeks or numbers, another may have the date."""
    header = found.table.header[found.columns.index_of["period"]]
    finishes = in_period_column
    if not all(finishes) and not vocabulary.FINISH.names(header) and not vocabulary.DUE.names(header):
        terms = (vocabulary.FINISH, vocabulary.DUE, vocabulary.BUCKET)
        finishes = next(filter(None, (_dates_under(found, term) for term in terms)), finishes)
    if not any(finishes):
        # Every cell is a period's label. If those are dates, a time of day may still tell orders apart.
        finishes = list(_dates_in([entry.period for entry in found.entries])) or finishes
    return _at_their_times(found, finishes, vocabulary.FINISH)


def _columns_under(found: Entries, term: vocabulary.Term) -> list[list[str]]:
    table = found.table
    named = [index for index in found.columns.others if term.names(table.header[index])]
    return [[table.period_in(cell) for cell in table.shown(index)] for index in named]


def _dates_under(found: Entries, term: vocabulary.Term) -> list[datetime | None]:
    """The first column of dates that a term names. Empty if there is none."""
    return list(next(filter(None, map(_dates_in, _columns_under(found, term))), []))


def _at_their_times(found: Entries, days: list[datetime | None], term: vocabulary.Term) -> list[datetime | None]:
    """SAP gives the time of day a column of its own, such as "Finish time"."""
    for cells in _columns_under(found, term):
        if all(map(durations.is_clock_time, cells)):
            times = (timedelta(seconds=durations.seconds_in(cell)) for cell in cells)
            return [day and day.replace(hour=0, minute=0) + time for day, time in zip(days, times, strict=True)]
    return days


def _dates_in(cells: list[str]) -> list[datetime]:
    """Empty unless all cells are dates. Of two readings, the one in which they lie closer together is meant."""
    readings = []
    for each in dates.orders():
        days = [span.start for cell in cells if (span := dates.parse(cell, each)) and span.unit == "day"]
        if len(days) == len(cells):
            readings.append(days)
    return min(readings, key=lambda days: max(days) - min(days), default=[])
