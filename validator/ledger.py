"""Stock and cost, from what the machine did."""

from itertools import accumulate
from math import fsum
from operator import sub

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
