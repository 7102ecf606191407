"""Where a plan states no setup times, its lots must leave room for the setups."""

from collections import defaultdict
from collections.abc import Iterator

from plsp.words import count, joined, number
from validator import advice
from validator.evidence import Evidence, Gap, period_of
from validator.findings import Finding, finding
from validator.ledger import Ledger


def check(evidence: Evidence, _: Ledger) -> Iterator[Finding]:
    """One finding for each period whose setups were cut short: they all compete for the same time."""
    if "setup_time" in evidence.columns or not any(each.missing for each in evidence.log if each.kind == "setup"):
        return
    by_period: defaultdict[int, list[Gap]] = defaultdict(list)
    for gap in evidence.gaps:
        by_period[period_of(gap.setups[0].last)].append(gap)
    squeezed: set[int] = set()
    for period, gaps in by_period.items():
        missing = sum(map(_missing, gaps))
        if not missing:
            continue
        over = max(-evidence.room(period), 0.0)
        missing += over
        if over > evidence.tolerance.time or missing <= evidence.tolerance.time:
            continue
        squeezed.add(period)
        yield finding(
            "no-time-for-setup",
            period,
            next((gap for gap in gaps if _missing(gap) > evidence.tolerance.time), gaps[-1]).setups[-1].product,
            missing,
            _message(evidence, period, gaps, missing),
            _advice(evidence, period, gaps[0], missing, squeezed),
        )


def _missing(gap: Gap) -> float:
    return sum(setup.last.missing for setup in gap.setups)


def _message(evidence: Evidence, period: int, gaps: list[Gap], missing: float) -> str:
    setups = [setup for gap in gaps for setup in gap.setups]
    needed = sum(evidence.instance.setup(setup.last.origin, setup.product)[0] for setup in setups)
    names = [setup.product for setup in setups]
    if len(names) == 1:
        subject = f"The setup for {names[0]} takes"
    else:
        subject = f"The setups for {joined(names) if len(names) <= 6 else count(len(names), 'lot')} take"
    free = f"only {number(needed - missing)}" if needed - missing > evidence.tolerance.time else "no time"
    previous, last = gaps[0].previous, names[-1]
    if previous is None:
        where = f"before {last}'s lot in {evidence.when(period)}"
    elif previous.period == period:
        where = f"beside the lots of {evidence.when(period)}"
    else:
        where = (
            f"between {previous.product}'s lot in {evidence.when(period_of(previous))} "
            f"and {last}'s in {evidence.when(period)}"
        )
    return f"{subject} {number(needed)}, but {free} is free {where}."


def _advice(evidence: Evidence, period: int, first: Gap, missing: float, squeezed: set[int]) -> str:
    options = [advice.make_less(evidence, period, missing)]
    previous = first.previous
    if previous is not None and (earlier := period_of(previous)) not in squeezed and evidence.room(earlier) >= 0:
        # An earlier start helps only as far as the first setup reaches into this period.
        reach = first.setups[-1].last.end + _missing(first) - evidence.instance.boundaries[period - 1]
        units = advice.units_to_cut(evidence, previous, missing)
        if earlier < period and units and reach >= missing - evidence.tolerance.time / 2:
            options.append(f"{units} less of {previous.product} in {evidence.when(earlier)}")
    if any(options):
        return f"Make {', or '.join(filter(None, options))}."
    return f"Move the work of {evidence.when(period)} to a later period: smaller lots would not leave room enough."
