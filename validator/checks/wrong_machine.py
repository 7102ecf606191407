"""A machine works only on the products that it can make."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from plsp.instance import makers_of
from plsp.plan import Row
from plsp.plan_rules import is_lot
from plsp.words import number
from validator.evidence import Evidence
from validator.findings import Finding, finding
from validator.ledger import Ledger


def check(evidence: Evidence, _: Ledger) -> Iterator[Finding]:
    """One finding for each such lot. Setups and visits get one only where there is no lot to blame."""
    rows_of: defaultdict[tuple[str | None, str], list[Row]] = defaultdict(list)
    for row in sorted(evidence.misplaced, key=lambda row: (row.period, row.sequence or 0.0)):
        rows_of[row.machine, row.product].append(row)
    for rows in rows_of.values():
        lots = [row for row in rows if is_lot(row, evidence.tolerance)]
        for row in lots or rows[:1]:
            yield _wrong_machine(evidence, row)


def _wrong_machine(evidence: Evidence, row: Row) -> Finding:
    amount = None
    work = f"a setup for {row.product}"
    if is_lot(row, evidence.tolerance):
        amount = row.quantity
        work = f"{number(row.quantity)} of {row.product}"
    makers = " or ".join(str(each.name) for each in makers_of(evidence.instance, row.product)[:5])
    found = finding(
        "wrong-machine",
        row.period,
        row.product,
        amount,
        f"The plan puts {work} on {row.machine} in {evidence.when(row.period)}, but that machine cannot make it.",
        f"Move it to {makers}. If {row.machine} can make {row.product} after all, add it to that machine's products.",
    )
    return replace(found, machine=row.machine)
