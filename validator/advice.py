"""Remedies that several checks share."""

from math import ceil

from plsp import words
from sim.log import Event
from validator.evidence import MachineEvidence, product_of, time_needed


def make_less(evidence: MachineEvidence, period: int, time: float) -> str | None:
    """How to free that much time in a period, such as "3 less of A in period 2", or None if smaller lots cannot.

    The longest lot is cut if it can spare the time, and otherwise all lots by the same share. No lot is dropped, since
    that would change the setups.
    """
    lots = evidence.lots.get(period, [])
    if not lots:
        return None
    longest = max(lots, key=time_needed)
    if units := units_to_cut(evidence, longest, time):
        return f"{units} less of {longest.product} in {evidence.when(period)}"
    run_time = evidence.run_time(period)
    # Rounded up to a tenth of a percent, so that the cut is enough.
    share = ceil(1000 * time / run_time) / 1000 if run_time else 1.0
    if len(lots) > 1 and all(_stays_a_lot(evidence, lot, share * lot.quantity) for lot in lots):
        return f"{words.number(100 * share)}% less of every lot in {evidence.when(period)}"
    return None


def units_to_cut(evidence: MachineEvidence, lot: Event, time: float) -> str | None:
    """How many units of a lot take that much time, in whole batches, as text. None if nothing would be left."""
    cut = time / evidence.machine.unit_time[product_of(lot)]
    if batch := evidence.machine.batch_size.get(product_of(lot)):
        cut = batch * ceil(cut / batch - 1e-9)
    units = words.at_least(cut)
    return units if _stays_a_lot(evidence, lot, float(units)) else None


def _stays_a_lot(evidence: MachineEvidence, lot: Event, cut: float) -> bool:
    return lot.quantity - cut > evidence.tolerance.lot[product_of(lot)]
