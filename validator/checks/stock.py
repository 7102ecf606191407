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
    noise = evidence.tolerance.quantity[product.name]
    if min(stock) >= -noise:
        return
    doubts = _doubts(evidence, product)

    def closes_short(period: int) -> bool:
        return stock[period - 1] + doubts[period - 1] < -noise

    for is_short, periods in groupby(evidence.instance.periods, key=closes_short):
        if is_short:
            yield _shortage(evidence, product, {period: -stock[period - 1] for period in periods})


def _shortage(evidence: Evidence, product: Product, units_short: dict[int, float]) -> Finding:
    """The finding for one run of periods, from the units that each of them is short."""
    first, last = min(units_short), max(units_short)
    worst = max(units_short, key=lambda period: units_short[period])
    peak = units_short[worst]
    message = f"{product.name} is {number(units_short[first])} short at the end of {evidence.when(first)}"
    if peak > units_short[first] + evidence.tolerance.quantity[product.name]:
        message += f", and {number(peak)} short by {evidence.when(worst)}"
    if last < len(evidence.instance.periods):
        message += f". It catches up in {evidence.when(last + 1)}"
    remedy = f"Make {at_least(peak)} more of {product.name} by the end of {evidence.when(first)}"
    remedy += ", taking it from later lots if there are any."
    return finding("shortage", first, product.name, peak, f"{message}.", remedy)


def _mismatches(
    evidence: Evidence, product: Product, stock: list[float], stated: list[tuple[int, float]]
) -> Iterator[Finding]:
    """One finding for each period in which the stated stock departs anew from the real one.

    A plan that states 15, 25, 35 where the real stock is 10, 20, 30 has one fault, which it carries on. A difference in
    a period that closes short is left to the finding on that shortage.
    """
    if not stated:
        return
    doubts = _doubts(evidence, product)
    carried = 0.0
    for period, claim in stated:
        real = stock[period - 1]
        difference = claim - real
        noise = evidence.tolerance.stock(product.name, real)
        noise += doubts[period - 1] + doubt_of(claim, printed_digits(evidence.plan))
        if abs(difference) <= noise:
            carried = 0.0
        elif abs(difference - carried) > noise:
            carried = difference
            closes_short = real + doubts[period - 1] < -evidence.tolerance.quantity[product.name]
            if closes_short:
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
    """How far each closing stock may be off because the plan's file prints few digits."""
    return evidence.doubt_of_stock.get(product.name) or [0.0] * len(product.demand)
