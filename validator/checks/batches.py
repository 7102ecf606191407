"""Each row's quantity is a whole number of batches. Orders that a reader added up are held to that one by one."""

from collections.abc import Iterator
from math import floor

from plsp.plan import Row, orders_of
from plsp.plan_rules import is_lot
from validator.evidence import MachineEvidence
from validator.findings import Finding, finding


def check(evidence: MachineEvidence) -> Iterator[Finding]:
    """One finding for each row or order that is not."""
    sizes = evidence.machine.batch_size
    if not sizes:
        return
    for row in sorted(evidence.plan.rows, key=lambda row: (row.period, row.sequence or 0.0)):
        if row.product in sizes and is_lot(row, evidence.tolerance):
            size = sizes[row.product]
            for quantity in orders_of(row):
                distance = abs(quantity - size * round(quantity / size))
                if distance > evidence.tolerance.batch(size, quantity):
                    yield _broken(evidence, row, quantity, distance)


def _broken(evidence: MachineEvidence, row: Row, quantity: float, distance: float) -> Finding:
    size = evidence.machine.batch_size[row.product]
    less = size * floor(quantity / size)
    what = "The lot" if len(orders_of(row)) == 1 else "An order"
    whole = "a whole number of units" if size == 1 else f"a whole number of batches of {size:.12g}"
    # These have every digit, since a rounded figure would be another broken batch.
    remedy = f"Make {less + size:.12g} instead" + (f", or {less:.12g}." if less else ".")
    message = f"{what} of {quantity:.12g} of {row.product} in {evidence.when(row.period)} is not {whole}."
    return finding("broken-batch", row.period, row.product, distance, message, remedy)
