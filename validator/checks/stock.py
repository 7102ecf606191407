"""Stock is never negative, and is what the plan says it is."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from plsp.instance import Product
from plsp.plan import printed_digits
from plsp.rounding import doubt_of
from plsp.words import at_least, number
from validator.evidence import Evidence
from validator.findings import Finding, finding
from validator.ledger import Ledger


def check(evidence: Evidence, ledger: Ledger) -> Iterator[Finding]:
    """Shortages, and stated stock that differs from the ledger."""
    stated = defaultdict(list)
    for row in evidence.plan.rows:
        if row.stock is not None:
            stated[row.product].append((row.period, row.stock))
    for product in evidence.instance.products:
        stock = ledger.stock[product.name]
        yield from _shortages(evidence, product, stock)
        yield from _mismatches(evidence, product, stock, sorted(stated[product.name]))


def _shortages(evidence: Evidence, product: Product, stock: list[float]) -> Iterator[Finding]:
    """One finding for each unbroken run of periods that close short."""
    floor = -evidence.tolerance.quantity[product.name]
    if min(stock) >= floor:
        return
    doubts = _doubts(evidence, product)
    for is_short, run in groupby(enumerate(stock, 1), key=lambda entry: entry[1] + doubts[entry[0] - 1] < floor):
        if not is_short:
            continue
        periods, levels = zip(*run, strict=True)
        first, peak = periods[0], -min(levels)
        message = f"{product.name} is {number(-levels[0])} short at the end of {evidence.when(first)}"
        if peak > -levels[0] - floor:
            message += f", and {number(peak)} short by {evidence.when(periods[levels.index(-peak)])}"
        if periods[-1] < len(stock):
            message += f". It catches up in {evidence.when(periods[-1] + 1)}"
        remedy = f"Make {at_least(peak)} more of {product.name} by the end of {evidence.when(first)}"
        remedy += ", taking it from later lots if there are any."
        yield finding("shortage", first, product.name, peak, f"{message}.", remedy)


def _mismatches(
    evidence: Evidence, product: Product, stock: list[float], stated: list[tuple[int, float]]
) -> Iterator[Finding]:
    """A difference that is only carried on from before, or that hides a shortage, is not a new fault."""
    if not stated:
        return
    doubts, carried = _doubts(evidence, product), 0.0
    for period, claim in stated:
        real = stock[period - 1]
        difference, noise = claim - real, evidence.tolerance.stock(product.name, real)
        noise += doubts[period - 1] + doubt_of(claim, printed_digits(evidence.plan))
        if abs(difference) <= noise:
            carried = 0.0
        elif abs(difference - carried) > noise:
            carried = difference
            if real + doubts[period - 1] < -evidence.tolerance.quantity[product.name]:
                continue
            yield finding(
                "stock-mismatch",
                period,
                product.name,
                abs(difference),
                f"The plan states a stock of {number(claim)} for {product.name} at the end of {evidence.when(period)}, "
                f"but its quantities leave {number(real)}.",
                f"Set stock to {real:.12g} there, correct any later figures built on it, and check the model's "
                "stock balance.",
            )


def _doubts(evidence: Evidence, product: Product) -> list[float]:
    return evidence.doubt_of_stock.get(product.name) or [0.0] * len(product.demand)
