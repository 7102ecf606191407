"""Where a plan states setup times, they must add up to an unbroken setup before each lot."""

from collections.abc import Iterator
from itertools import pairwise

from plsp.words import at_least, joined, number
from validator import advice
from validator.evidence import Gap, MachineEvidence, Setup, period_of
from validator.findings import Finding, finding


def check(evidence: MachineEvidence) -> Iterator[Finding]:
    """An error for each lot whose setup fell short, and warnings for setups that pause or lead nowhere."""
    if "setup_time" not in evidence.columns:
        return
    for gap in evidence.gaps:
        final = gap.setups[-1]
        fell_short = gap.lot is not None and final.last.missing > evidence.tolerance.time
        if fell_short:
            yield _fell_short(evidence, gap)
        for setup in gap.setups:
            if fell_short and setup.product == final.product:
                continue
            if not setup.last.finished:
                yield _unfinished(evidence, setup)
            else:
                yield from _paused(evidence, setup)


def _fell_short(evidence: MachineEvidence, gap: Gap) -> Finding:
    """The error for a lot whose setup was interrupted, got too little time, or got none."""
    setup = gap.setups[-1]
    product = setup.product
    period = period_of(setup.last)
    missing = setup.last.missing
    needed = evidence.full_time(setup)
    if needed - missing > evidence.tolerance.time:
        code = "setup-too-short"
        shortfall = f"takes {number(needed)}, but gets only {number(needed - missing)}"
    else:
        code = "no-time-for-setup"
        shortfall = f"takes {number(needed)}, but gets no time"
    if culprit := _interruption(evidence, gap):
        code = "setup-interrupted"
        message = (
            f"The setup for {product} is lost when the one for {culprit.product} starts in "
            f"{evidence.when(evidence.span(culprit.first).first)}. Doing it again {shortfall}"
        )
    else:
        message = f"The setup for {product} {shortfall}"
    message += f" before {product}'s lot in {evidence.when(period)}."
    return finding(code, period, product, missing, message, _more_time(evidence, gap))


def _interruption(evidence: MachineEvidence, gap: Gap) -> Setup | None:
    """The last setup that destroyed earlier work for the lot's product: in setups for B, C and B, the one for C."""
    wanted = gap.setups[-1].product
    held = gap.previous.product if gap.previous else evidence.machine.initial_setup
    culprit = None
    for setup in gap.setups:
        if held == wanted:
            culprit = setup
        held = setup.product
    return culprit


def _more_time(evidence: MachineEvidence, gap: Gap) -> str:
    """Advice on where to add the missing setup time: in what is free of the lot's period and the two before it."""
    setup = gap.setups[-1]
    period = period_of(setup.last)
    missing = setup.last.missing
    earliest = max(_earliest_unbroken_start(evidence, gap), period - 2)
    parts = []
    left = missing
    for candidate in range(period, earliest - 1, -1):
        time = min(left, evidence.room(candidate))
        if time > evidence.tolerance.time:
            place = "in" if candidate == period else "at the end of"
            parts.append(f"{at_least(time)} more {place} {evidence.when(candidate)}")
            left -= time
        if left <= evidence.tolerance.time / 2:
            return f"Give {setup.product} more setup_time: {joined(parts)}."
    remedy = f"Give {setup.product} more setup_time: {at_least(missing)} more in {evidence.when(period)}"
    if cut := advice.make_less(evidence, period, missing - evidence.room(period)):
        return f"{remedy}. To make room, make {cut}."
    return f"{remedy} or just before. There is no room for that, so other work has to move."


def _earliest_unbroken_start(evidence: MachineEvidence, gap: Gap) -> int:
    """The earliest period from which the gap's last setup can reach its lot with no other work in between."""
    setup = gap.setups[-1]
    earliest = 1 if setup.after is None else period_of(setup.after)
    # Time added where the product has other work might go to that instead.
    other_work = [*evidence.lots.get(earliest, ()), *(each.last for each in gap.setups[:-1])]
    if any(work.product == setup.product and work.period == earliest for work in other_work):
        return min(earliest + 1, period_of(setup.last))
    return earliest


def _unfinished(evidence: MachineEvidence, setup: Setup) -> Finding:
    period = period_of(setup.last)
    missing = setup.last.missing
    remedy = f"Remove that setup_time for {setup.product}"
    if "sequence" in evidence.columns:
        remedy += " and its sequence number"
    return finding(
        "unfinished-setup",
        period,
        setup.product,
        missing,
        f"The setup for {setup.product} stops in {evidence.when(period)} with {number(missing)} to go, and is never "
        "finished. It costs nothing, but the previous setup is lost.",
        f"{remedy}, unless the setup is meant to go on after the horizon.",
    )


def _paused(evidence: MachineEvidence, setup: Setup) -> Iterator[Finding]:
    """One warning for all of a setup's pauses, in the period of the first."""
    pauses = [
        (before, after)
        for before, after in pairwise(setup.pieces)
        if after.start - before.end > evidence.tolerance.time
    ]
    if pauses:
        before_first_pause, _ = pauses[0]
        period = period_of(before_first_pause)
        time = sum(after.start - before.end for before, after in pauses)
        yield finding(
            "paused-setup",
            period,
            setup.product,
            time,
            f"The setup for {setup.product} stands still for {number(time)} after its part in "
            f"{evidence.when(period)}, while the machine idles.",
            f"If a setup cannot be left half done, move {setup.product}'s setup_time together to close the gap.",
        )
