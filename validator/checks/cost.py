"""The claimed cost is the real one."""

from collections.abc import Iterator
from math import fsum

from plsp.words import number
from validator.evidence import Evidence
from validator.findings import Finding, finding
from validator.ledger import Ledger


def check(evidence: Evidence, ledger: Ledger) -> Iterator[Finding]:
    """Claiming too little is an error. Claiming too much is a warning, as the plan is no worse for it."""
    claimed = evidence.plan.claimed_cost
    if claimed is None:
        return
    cost = ledger.cost
    difference = abs(claimed - cost.total)
    scale = max(abs(claimed), cost.total)
    forgiven = max(evidence.tolerance.cost * scale, 1e-6) + _cost_of_noise(evidence, ledger)
    if difference <= forgiven:
        return
    if claimed < cost.total:
        code = "cost-understated"
        cause = "look in the model for a setup or stock that goes unpaid"
    else:
        code = "cost-overstated"
        cause = "look in the model for a setup that is paid but not needed, or a term that is not setup or holding cost"
    yield finding(
        code,
        None,
        None,
        difference,
        f"The plan claims to cost {number(claimed)}, but it costs {number(cost.total)}: "
        f"{number(cost.setup)} for setups and {number(cost.holding)} for holding.",
        f"Claim {cost.total:.12g}, and {cause}.",
    )


def _cost_of_noise(evidence: Evidence, ledger: Ledger) -> float:
    """Holding cost on stock that is only rounding. A relative tolerance cannot cover it where the true cost is 0."""
    costs = []
    for product in evidence.instance.products:
        noise = evidence.tolerance.quantity[product.name]
        tiny_stocks = [units for units in ledger.stock[product.name] if 0 < units <= noise]
        doubts = evidence.doubt_of_stock.get(product.name, [])
        costs.append(product.holding_cost * fsum(tiny_stocks + doubts))
    return fsum(costs)
