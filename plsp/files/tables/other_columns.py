"""Whether a column that we do not read may change the verdict. Such a one is refused, and any other left out."""

from collections.abc import Collection
from typing import NamedTuple

from plsp.errors import quoted
from plsp.files import notes
from plsp.files.tables import dates, vocabulary
from plsp.files.tables.numbers import is_number

_CANCELLED = {"cancelled", "canceled", "cancel", "deleted", "deletion", "rejected", "storniert", "anulowane"}
_TIME_WORDS = {"capacity", "hours", "hrs", "minutes", "time", "length", "shifts", "speed", "rate"}
_WHAT_IT_HOLDS = {
    "machines": "this table has no place for it; a machine's time in single periods belongs in period_values",
    "machine_products": "this table has no place for it; each row says that the machine can make the product",
    "period_values": "only costs, stock limits and period_length can differ by period; a length of 0 closes one",
}
_YES = {"yes", "y", "x", "true", "1", "ja", "tak"}


class OtherColumn(NamedTuple):
    """`table` is the name of its kind of table, such as "plan". `values` are its cells that are not blank."""

    table: str
    header: str
    values: Collection[str]

    @property
    def words(self) -> frozenset[str]:
        """Those of its header."""
        return vocabulary.words_in(self.header)

    @property
    def has_numbers(self) -> bool:
        """Whether any value is one."""
        return any(map(is_number, self.values))


def likely_meaning(column: OtherColumn, ours: Collection[str]) -> str | None:
    """The column that it may be under another name, as "Seq" may be the sequence. `ours` are those of its table."""
    if column.table == "products" and _belongs_elsewhere(column):
        return None
    if column.table in ("products", "machine_products", "period_values") and (limit := _limit_meant(column, ours)):
        return limit
    if "backlog" in ours and column.words & vocabulary.BACKLOG_WORDS and column.has_numbers:
        return "backlog"
    if vocabulary.STOCK.names(column.header) and column.has_numbers:
        return {"plan": "stock", "products": "initial_stock"}.get(column.table)
    if column.table == "plan" and (column.words & vocabulary.SEQUENCE_WORDS or column.words == {"run", "order"}):
        return "sequence"
    if vocabulary.is_about_setups(column.header):
        return _meaning_among_setups(column)
    if column.table == "periods" and _could_be_length(column):
        return "length"
    if column.table in ("machines", "period_values") and column.words & _TIME_WORDS and column.has_numbers:
        return "period_length"
    if column.table == "machine_products" and column.words & _TIME_WORDS and column.has_numbers:
        return "unit_time"
    return None


def objection(column: OtherColumn) -> str | None:
    """What it says that we have no place for, and a first remedy. None for a harmless column."""
    subject = f"the column {quoted(column.header)}"
    if reason := _why_no_place(column):
        return f"{subject} may change the verdict, but {reason}. Mend that,"
    if _names_several_machines(column):
        machines = notes.some_quoted(sorted(column.values), 3)
        reason = "this table has no place for that. Use the tables machines and machine_products"
        if column.table in ("plan", "changeovers"):
            reason = "the instance lists none. Give it machines, in format 2"
        return f"{subject} names several machines, {machines}, but {reason}, or keep one machine's rows,"
    if mark := _mark_of_cancelled_rows(column):
        return f"{subject} marks rows as {quoted(mark)}, yet they count. Remove them,"
    return None


def _belongs_elsewhere(column: OtherColumn) -> str | None:
    """For a column of `products` that is none of a product's keys."""
    if column.words in ({"setup", "remaining"}, {"backlog", "at", "end"}):
        return "it belongs in the table settings"
    if column.words & vocabulary.BACKLOG_WORDS and column.words <= vocabulary.BACKLOG_WORDS | {"qty", "initial"}:
        return "overdue units are an initial_stock below 0, and their price is the backlog_cost"
    return None


def _limit_meant(column: OtherColumn, ours: Collection[str]) -> str | None:
    """Such as "MOQ" or "Safety stock". In format 1, only a name that says it is a limit counts."""
    words = column.words
    if "min_lot" not in ours and "min_stock" not in ours and not vocabulary.is_a_limit(column.header):
        return None
    meaning = None
    if words & vocabulary.BACKLOG_WORDS:
        meaning = "backlog_cost"
    elif words & vocabulary.STOCK.words and words & {"min", "minimum", "safety"}:
        meaning = "min_stock"
    elif words & vocabulary.STOCK.words and words & {"max", "maximum"}:
        meaning = "max_stock"
    elif words & {"min", "minimum", "moq"}:
        meaning = "min_lot"
    elif words & {"batch", "multiple", "rounding"} and not words & {"max", "maximum"}:
        meaning = "batch_size"
    return meaning if column.table == "products" or meaning in ours else None


def _meaning_among_setups(column: OtherColumn) -> str | None:
    is_cost = "cost" in column.words
    if column.table == "changeovers":
        return "cost" if is_cost else "time"
    if column.table in ("products", "machine_products") and is_cost:
        return "setup_cost"
    if column.table == "machine_products":
        return "setup_time"
    if column.table == "machines":
        return "setup_remaining" if column.has_numbers else "initial_setup"
    if column.table == "products":
        return "setup_time" if column.has_numbers else "initial_setup"
    if column.table == "plan" and not is_cost:
        return "setup" if set(column.values) <= {"0", "1"} else "setup_time"
    return None


def _could_be_length(column: OtherColumn) -> bool:
    """Such as "Hours" or "Capacity", which would otherwise give way to the setting period_length."""
    if vocabulary.names_period(column.header) or all(map(dates.parse_any, column.values)):
        return False
    return any(value[:1].isdigit() for value in column.values)


def _why_no_place(column: OtherColumn) -> str | None:
    has_several_values = len(column.values) > 1
    if column.table == "products" and (place := _belongs_elsewhere(column)):
        return place
    if vocabulary.STOCK.names(column.header) and column.has_numbers:
        return "stock at the start belongs in the table products, as initial_stock"
    if vocabulary.is_about_setups(column.header):
        return "this table has no place for it"
    if vocabulary.parts_alternatives(column.header) and has_several_values:
        return "a table holds one plan or one demand, and its rows would be added up"
    if column.table == "periods" and column.words & {"closed", "open", "holiday"}:
        return "a period is closed by a length of 0"
    if column.table == "scenarios" and column.words & {"probability", "prob", "weight"} and has_several_values:
        return "all scenarios weigh the same"
    # Only there is it a rule. In a list of orders, "Batch" is a batch's name.
    if column.table == "products" and vocabulary.is_a_limit(column.header):
        return "the machine has no such rule"
    if column.table == "machines" and column.words & {"product", "products"}:
        return "what a machine can make belongs in the table machine_products"
    # These tables are written for us, so a column such as "Closed" or "Allowed" is meant to count.
    if column.table in _WHAT_IT_HOLDS and not vocabulary.describes_the_product(column.header):
        return _WHAT_IT_HOLDS[column.table]
    if column.table == "products" and "demand" in column.words:
        return "demand belongs in the table demand"
    return None


def _names_several_machines(column: OtherColumn) -> bool:
    # In sales orders, a "Line" of 10, 20 and 30 is no machine.
    numbers_lines = column.table != "plan" and "line" in column.words and all(map(is_number, column.values))
    return vocabulary.is_about_machines(column.header) and len(column.values) > 1 and not numbers_lines


def _mark_of_cancelled_rows(column: OtherColumn) -> str | None:
    """A value such as "Cancelled", or the header of a column "Deleted" in which some row says yes."""
    if column.words & _CANCELLED and any(value.casefold() in _YES for value in column.values):
        return column.header
    return min((value for value in column.values if value.casefold() in _CANCELLED), default=None)
