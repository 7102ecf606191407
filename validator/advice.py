"""Remedies that several checks share."""

from math import ceil

from plsp import words
from sim.log import Event
from validator.evidence import Evidence, product_of, time_needed


def make_less(evidence: Evidence, period: int, time: float) -> str | None:
    """How to free that much time in a period and keep all its lots, since dropping one would change the setups."""
    lots = evidence.lots.get(period, [])
    if lots and (units := units_to_cut(evidence, longest := max(lots, key=time_needed), time)):
        return f"{units} less of {longest.product} in {evidence.when(period)}"
    share = ceil(1000 * time / evidence.run_time(period)) / 1000 if evidence.run_time(period) else 1.0
    if len(lots) > 1 and all(_stays_a_lot(evidence, lot, share * lot.quantity) for lot in lots):
        return f"{words.number(100 * share)}% less of every lot in {evidence.when(period)}"
    return None


def units_to_cut(evidence: Evidence, lot: Event, time: float) -> str | None:
    """The units of a lot that take that much time, if it can spare them."""
    units = words.at_least(time / evidence.instance.product(product_of(lot)).unit_time)
    return units if _stays_a_lot(evidence, lot, float(units)) else None


def _stays_a_lot(evidence: Evidence, lot: Event, cut: float) -> bool:
    return lot.quantity - cut > evidence.tolerance.lot[product_of(lot)]
