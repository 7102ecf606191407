"""Where a plan states no setup times, its lots must leave room for the setups.

The replay has then placed each setup itself, and logged the time that it lacks as `missing`. This check adds that up
for each period, and says which lot to cut.
"""

from collections import defaultdict
from collections.abc import Iterator

from plsp.words import count, joined, number
from validator import advice
from validator.evidence import Gap, MachineEvidence, period_of
from validator.findings import Finding, finding


def check(evidence: MachineEvidence) -> Iterator[Finding]:
    """One finding for each period whose setups were cut short: they all compete for the same time."""
    if "setup_time" in evidence.columns:
        return
    if not any(event.missing for event in evidence.planned if event.kind == "setup"):
        return
    by_period: defaultdict[int, list[Gap]] = defaultdict(list)
    for gap in evidence.gaps:
        by_period[period_of(gap.setups[0].last)].append(gap)
    reported: set[int] = set()
    for period, gaps in by_period.items():
        missing = sum(map(_missing, gaps))
        if not missing:
            continue
        over = max(-evidence.room(period), 0.0)
        if over > evidence.tolerance.time:
            continue  # The check of capacity reports this period.
        missing += over
        if missing <= evidence.tolerance.time:
            continue
        reported.add(period)
        first_cut_short = next((gap for gap in gaps if _missing(gap) > evidence.tolerance.time), gaps[-1])
        yield finding(
            "no-time-for-setup",
            period,
            first_cut_short.setups[-1].product,
            missing,
            _message(evidence, period, gaps, missing),
            _advice(evidence, period, gaps[0], missing, reported),
        )


def _missing(gap: Gap) -> float:
    """The time that a gap's setups lack."""
    return sum(setup.last.missing for setup in gap.setups)


def _message(evidence: MachineEvidence, period: int, gaps: list[Gap], missing: float) -> str:
    setups = [setup for gap in gaps for setup in gap.setups]
    needed = sum(map(evidence.full_time, setups))
    products = [setup.product for setup in setups]
    if len(products) == 1:
        subject = f"The setup for {products[0]} takes"
    elif len(products) <= 6:
        subject = f"The setups for {joined(products)} take"
    else:
        subject = f"The setups for {count(len(products), 'lot')} take"
    free = f"only {number(needed - missing)}" if needed - missing > evidence.tolerance.time else "no time"
    previous = gaps[0].previous
    if previous is None and evidence.initial_setup:
        where = f"between the setup that is under way at the start and {products[-1]}'s lot in {evidence.when(period)}"
    elif previous is None:
        where = f"before {products[-1]}'s lot in {evidence.when(period)}"
    elif previous.period == period:
        where = f"beside the lots of {evidence.when(period)}"
    else:
        where = (
            f"between {previous.product}'s lot in {evidence.when(period_of(previous))} "
            f"and {products[-1]}'s in {evidence.when(period)}"
        )
    return f"{subject} {number(needed)}, but {free} is free {where}."


def _advice(evidence: MachineEvidence, period: int, first_gap: Gap, missing: float, reported: set[int]) -> str:
    cuts = []
    if cut := advice.make_less(evidence, period, missing):
        cuts.append(cut)
    if cut := _make_less_earlier(evidence, period, first_gap, missing, reported):
        cuts.append(cut)
    if cuts:
        return f"Make {', or '.join(cuts)}."
    return f"Move the work of {evidence.when(period)} to a later period: smaller lots would not leave room enough."


def _make_less_earlier(
    evidence: MachineEvidence, period: int, gap: Gap, missing: float, reported: set[int]
) -> str | None:
    """How to cut the lot before the gap, in an earlier period, so that the setups start sooner, if that helps."""
    if gap.previous is None:
        return None
    earlier = period_of(gap.previous)
    # In a period that lacks time itself, the cut would go to that.
    if earlier >= period or earlier in reported or evidence.room(earlier) < 0:
        return None
    # An earlier start helps only as far as the first setup reaches into this period.
    reach = gap.setups[-1].last.end + _missing(gap) - evidence.machine.boundaries[period - 1]
    units = advice.units_to_cut(evidence, gap.previous, missing)
    if units and reach >= missing - evidence.tolerance.time / 2:
        return f"{units} less of {gap.previous.product} in {evidence.when(earlier)}"
    return None
