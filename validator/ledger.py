"""Stock and cost, from what the machine did."""

from itertools import accumulate
from math import fsum
from operator import sub

from validator.evidence import Evidence, product_of
from validator.findings import Cost, tidy


class Ledger:
    """What a replay leaves in stock, and what it costs.

    `stock["A"][0]` is A's closing stock in period 1. A shortage is stock below zero, and costs nothing.
    """

    def __init__(self, evidence: Evidence) -> None:
        self.stock = _closing_stock(evidence)
        setup = _setup_cost(evidence)
        holding = fsum(
            product.holding_cost * fsum(units for units in self.stock[product.name] if units > 0)
            for product in evidence.instance.products
        )
        self.cost = Cost(tidy(setup), tidy(holding), tidy(setup + holding))


def _closing_stock(evidence: Evidence) -> dict[str, list[float]]:
    instance = evidence.instance
    made = {product.name: [0.0] * len(instance.periods) for product in instance.products}
    for period, lots in evidence.lots.items():
        for lot in lots:
            made[product_of(lot)][period - 1] += lot.quantity
    stock = {}
    for product in instance.products:
        changes = map(sub, made[product.name], product.demand)
        levels = list(accumulate(changes, initial=product.initial_stock))
        stock[product.name] = levels[1:]  # The first is the initial stock.
    return stock


def _setup_cost(evidence: Evidence) -> float:
    """The cost of the finished setups. One that is given up costs nothing."""
    costs = []
    for event in evidence.log:
        if event.kind == "setup" and event.finished:
            _, cost = evidence.instance.setup(event.origin, product_of(event))
            costs.append(cost)
    return fsum(costs)
