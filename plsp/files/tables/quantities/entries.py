"""What a table of quantities comes down to, and the reading of its single cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from plsp import limits
from plsp.errors import InputError, located, quoted, suggestion
from plsp.files import notes
from plsp.files.tables.calendar.matching import PeriodReader
from plsp.files.tables.columns import Columns
from plsp.files.tables.numbers import NumberReader, split_unit
from plsp.files.tables.table import Table
from plsp.instance import Instance, conventions_of, machine_named

_PIECES = {"pc", "pcs", "pce", "piece", "pieces", "ea", "each", "st", "stk", "stück", "szt", "unit", "units", "nos"}


@dataclass(frozen=True)
class Context:
    """What is known before the table is read.

    Attributes:
        products: Their names. None where the table itself has to tell them.
        frame: An instance with the periods. None where the table itself has to tell them.
    """

    products: Sequence[str] | None
    frame: Instance | None = None

    @staticmethod
    def of(instance: Instance) -> "Context":
        """For a table that goes with an instance."""
        return Context([product.name for product in instance.products], instance)

    @property
    def labels(self) -> tuple[str, ...]:
        """Those of the periods, if they are known."""
        return (self.frame.period_labels or ()) if self.frame else ()

    @property
    def machines(self) -> list[str]:
        """Their names, if the instance lists any."""
        return [each.name for each in self.frame.machines or ()] if self.frame else []

    @property
    def names(self) -> list[str]:
        """All the user's own words that are known."""
        return [*(self.products or ()), *self.labels, *self.machines]


class Entry(NamedTuple):
    """One quantity. `row` is its row in the table, and `stated` has the optional columns that the row fills in."""

    row: int
    period: str
    product: str
    quantity: float
    stated: Mapping[str, float] = {}


@dataclass(frozen=True)
class Entries:
    """All of a table's quantities.

    Attributes:
        table: The rows that hold data.
        columns: Which column is which.
        entries: In the file's order. A blank cell of a wide table gives none.
        place_of: Each distinct cell that names a period, in the file's order, and where it first stands.
        products: Those that the table names, in its order.
        layout: "long", "across" or "down", by where the periods run.
        reader: Reads the table's numbers.
        unit_of: The unit of each product that has one.
        period_of_row: The period's cell for each row, unless the periods run across.
    """

    table: Table
    columns: Columns
    entries: list[Entry]
    place_of: dict[str, str]
    products: list[str]
    layout: str
    reader: NumberReader
    unit_of: dict[str, str]
    period_of_row: list[str] = field(default_factory=list)

    def machine_of_row(self, instance: Instance) -> list[str | None]:
        """The machine that each row of the table names. None where the cell is blank, or there is no such column."""
        index = self.columns.index_of.get("machine")
        if index is None:
            return [None] * len(self.table.rows)
        cells = self.table.texts(index)
        name_of: dict[str, str | None] = {"": None}
        for row, cell in enumerate(cells):
            if cell not in name_of:
                with located(self.table.place(row)):
                    name_of[cell] = machine_named(instance, self.columns.machines.product(cell) or cell).name
        return [name_of[cell] for cell in cells]

    def period_reader(self, instance: Instance) -> PeriodReader:
        """Finds the period cells in an instance's calendar."""
        index = self.columns.index_of.get("period")
        header = "" if index is None else self.table.header[index]
        return PeriodReader(instance, self.table, self.place_of, self.reader, header)

    def periods(self, reader: PeriodReader, cells: Sequence[str] | None = None) -> dict[str, int]:
        """The period of each cell, or of those given. One that names none is refused at its place."""
        wanted = self.place_of if cells is None else cells
        found = {}
        for cell in wanted:
            try:
                found[cell] = reader.read(cell)
            except InputError as error:
                raise InputError(f"{self.place_of[cell]}: {error}") from None
        return found


class CellReader:
    """Reads the products and quantities of one table, and holds each product to one unit."""

    def __init__(self, table: Table, figures: Sequence[int], context: Context) -> None:
        self.number = table.number_reader(figures)
        self.unit_of: dict[str, str] = {}
        self._table, self._context = table, context
        self._names = table.names(context.products or ())
        self._product_of: dict[str, str] = {}
        self._unit_of_demand = conventions_of(context.frame).unit_of_product if context.frame else {}
        self._examples: dict[str, str] = {}  # For each kind of note, the first cell that called for it.

    def product(self, cell: str) -> str:
        """The name of the product in a cell."""
        if cell not in self._product_of:
            self._product_of[cell] = self._find_product(cell)
        return self._product_of[cell]

    def quantity(self, cell: str, product: str, what: str) -> float:
        """The number in a cell such as "1200" or "1200 PC"."""
        digits, unit = split_unit(cell)
        if unit:
            self.hold_to_unit(product, unit)
            self._note_once("unit", f"Units are passed over, as in {quoted(cell)}: the instance has to count in them.")
        return limits.finite(self.number(digits, what), what)

    def hold_to_unit(self, product: str, unit: str) -> None:
        """Refuse a product's second unit, since we cannot convert one into another."""
        earlier = {"in the demand": self._unit_of_demand.get(product), "above": self.unit_of.get(product)}
        for where, other in earlier.items():
            if other and other.casefold() != unit.casefold() and not {other.casefold(), unit.casefold()} <= _PIECES:
                raise InputError(
                    f"{quoted(product)} is counted in {quoted(unit)} here, but in {quoted(other)} {where}. "
                    "Give all its quantities in one unit."
                )
        self.unit_of.setdefault(product, unit)

    def _find_product(self, cell: str) -> str:
        if not cell:
            raise InputError("the product is blank. Name it in every row.")
        if self._context.products is None:
            return self._table.name_in(cell)
        if name := self._names.get(cell):
            return name
        if name := self._names.product(cell):
            zeros = "A decimal 0 is" if cell.endswith(".0") else "Leading zeros are"
            self._note_once("zeros", f"{zeros} passed over: {quoted(cell)} is the product {quoted(name)}.")
            return name
        raise InputError(f"the instance has no product {quoted(cell)}. {suggestion(cell, self._context.products)}")

    def _note_once(self, kind: str, text: str) -> None:
        notes.add(self._examples.setdefault(kind, text))
