"""Stock and cost, from what the machine did."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from math import fsum
from operator import sub

from plsp.plan import Row
from plsp.plan_rules import is_lot
from validator.evidence import Evidence, product_of
from validator.findings import Cost, tidy


class Ledger:
    """Each product's closing stock by period, from index 0. A shortage is stock below zero."""

    def __init__(self, evidence: Evidence) -> None:
        instance = evidence.instance
        made = {product.name: [0.0] * len(instance.periods) for product in instance.products}
        for period, lots in evidence.lots.items():
            for lot in lots:
                made[product_of(lot)][period - 1] += lot.quantity
        for row in _traces_made(evidence):
            made[row.product][row.period - 1] += row.quantity
        self.stock = {
            product.name: list(accumulate(map(sub, made[product.name], product.demand), initial=product.initial_stock))[
                1:
            ]
            for product in instance.products
        }
        finished = (event for event in evidence.log if event.kind == "setup" and event.finished)
        setup = fsum(instance.setup(event.origin, product_of(event))[1] for event in finished)
        holding = fsum(
            product.holding_cost * fsum(units for units in self.stock[product.name] if units > 0)
            for product in instance.products
        )
        self.cost = Cost(tidy(setup), tidy(holding), tidy(setup + holding))


def _traces_made(evidence: Evidence) -> Iterator[Row]:
    """Quantities too small to be lots. They count only where the machine was set up for them and had the time.

    Counting all would let many of them add up to a lot that needs no setup; counting none would add up to a shortage.
    """
    instance, tolerance = evidence.instance, evidence.tolerance
    traces = [row for row in evidence.plan.rows if row.quantity > 0 and not is_lot(row, tolerance)]
    if not traces:
        return
    ready: set[tuple[int, str | None]] = set()
    idle: defaultdict[int, float] = defaultdict(float)
    for event in evidence.log:
        first, last = evidence.span(event)
        if event.kind != "idle":
            if event.finished:
                ready.add((last, event.product))
            if event.kind == "setup" and event.origin:
                ready.add((first, event.origin))
            continue
        for period in range(first, last + 1):
            ready.add((period, event.product))
            idle[period] += min(event.end, instance.boundaries[period]) - max(
                event.start, instance.boundaries[period - 1]
            )
    for row in sorted(traces, key=lambda row: row.quantity * instance.product(row.product).unit_time):
        if (row.period, row.product) in ready:
            idle[row.period] -= row.quantity * instance.product(row.product).unit_time
            if idle[row.period] >= -tolerance.time:
                yield row
