"""Each run makes at least its product's `min_lot`.

A run is all that is made from one changeover to the next, in any number of periods. It begins when a setup is finished,
and ends when any other is begun. So the run of the initial setup owes nothing, and nor does the last one.

    run A | setup B | run B, idle, run B | setup C | setup D | run D      the runs of B and of C count; C's makes 0
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import fsum

from plsp.words import at_least, number
from sim.agenda import still_owed
from sim.log import Event
from validator.advice import in_batches
from validator.evidence import MachineEvidence, period_of, product_of
from validator.findings import Finding, finding


@dataclass
class _Run:
    """The setup that began it, its lots and visits, and the share of its minimum that it still lacks."""

    setup: Event
    lots: list[Event] = field(default_factory=list)
    owed: float = 1.0


def check(evidence: MachineEvidence) -> Iterator[Finding]:
    """One finding for each run that is too short, in the period of its last lot."""
    min_lot = evidence.machine.min_lot
    if not min_lot:
        return
    run = None
    for event in evidence.planned:
        if event.kind == "run" and run is not None:
            run.lots.append(event)
            run.owed = still_owed(run.owed, event.quantity, min_lot[product_of(event)], evidence.tolerance)
        elif event.kind == "setup":
            if run is not None and run.owed:
                yield _too_short(evidence, run, ended_by=event)
            run = None
            if event.finished and event.product in min_lot:
                run = _Run(event, owed=still_owed(1.0, 0.0, min_lot[product_of(event)], evidence.tolerance))


def _too_short(evidence: MachineEvidence, run: _Run, ended_by: Event) -> Finding:
    product = product_of(run.setup)
    least = evidence.machine.min_lot[product]
    made = fsum(lot.quantity for lot in run.lots)
    work = run.lots or [run.setup]
    first, last = period_of(work[0]), period_of(work[-1])
    when = f"in {evidence.when(last)}" if first == last else f"from {evidence.when(first)} to {evidence.when(last)}"
    output = f"only {number(made)}" if made else "nothing"
    message = (
        f"The run of {product} {when} makes {output} before the setup for {ended_by.product} begins, "
        f"but its min_lot is {number(least)}."
    )
    more = at_least(least - made)
    if batch := evidence.machine.batch_size.get(product):
        more = f"{float(in_batches(least, batch)) - made:.12g}"
    if made:
        remedy = f"Make {more} more of {product} in {evidence.when(last)}, or move it all to another run."
    else:
        remedy = f"Make {more} of {product} in {evidence.when(last)}, or leave out the setup for it."
    return finding("below-min-lot", last, product, least - made, message, remedy)
