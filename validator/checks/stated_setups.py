"""Where a plan states setup times, they must add up to an unbroken setup before each lot."""

from collections.abc import Iterator
from itertools import pairwise

from plsp.words import at_least, joined, number
from validator import advice
from validator.evidence import Evidence, Gap, Setup, period_of
from validator.findings import Finding, finding
from validator.ledger import Ledger


def check(evidence: Evidence, _: Ledger) -> Iterator[Finding]:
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


def _fell_short(evidence: Evidence, gap: Gap) -> Finding:
    setup = gap.setups[-1]
    product, period, missing = setup.product, period_of(setup.last), setup.last.missing
    needed = evidence.instance.setup(setup.last.origin, product)[0]
    given = needed - missing if needed - missing > evidence.tolerance.time else 0.0
    shortfall = f"takes {number(needed)}, but gets {f'only {number(given)}' if given else 'no time'}"
    if culprit := _interruption(evidence, gap):
        code = "setup-interrupted"
        message = (
            f"The setup for {product} is lost when the one for {culprit.product} starts in "
            f"{evidence.when(evidence.span(culprit.pieces[0])[0])}. Doing it again {shortfall}"
        )
    else:
        code = "setup-too-short" if given else "no-time-for-setup"
        message = f"The setup for {product} {shortfall}"
    message += f" before {product}'s lot in {evidence.when(period)}."
    remedy = _more_time(evidence, gap)
    return finding(code, period, product, missing, message, remedy)


def _interruption(evidence: Evidence, gap: Gap) -> Setup | None:
    """The setup that destroyed earlier work for the lot's product, if there was any."""
    held = gap.previous.product if gap.previous else evidence.instance.initial_setup
    before = [held, *(setup.product for setup in gap.setups)]
    culprits = [setup for setup, lost in zip(gap.setups, before, strict=False) if lost == gap.setups[-1].product]
    return culprits[-1] if culprits else None


def _more_time(evidence: Evidence, gap: Gap) -> str:
    """Use free time in the lot's period and the two before, as far back as the setup can reach unbroken."""
    setup = gap.setups[-1]
    period, missing = period_of(setup.last), setup.last.missing
    earliest = 1 if setup.after is None else period_of(setup.after)
    # Time added where the product has other work might go to that instead.
    others = [*evidence.lots.get(earliest, ()), *(each.last for each in gap.setups[:-1])]
    if any(each.product == setup.product and each.period == earliest for each in others):
        earliest = min(earliest + 1, period)
    parts, left = [], missing
    for each in range(period, max(earliest, period - 2) - 1, -1):
        time = min(left, evidence.room(each))
        if time > evidence.tolerance.time:
            parts.append(f"{at_least(time)} more {'in' if each == period else 'at the end of'} {evidence.when(each)}")
            left -= time
        if left <= evidence.tolerance.time / 2:
            return f"Give {setup.product} more setup_time: {joined(parts)}."
    remedy = f"Give {setup.product} more setup_time: {at_least(missing)} more in {evidence.when(period)}"
    if cut := advice.make_less(evidence, period, missing - evidence.room(period)):
        return f"{remedy}. To make room, make {cut}."
    return f"{remedy} or just before. There is no room for that, so other work has to move."


def _unfinished(evidence: Evidence, setup: Setup) -> Finding:
    period, missing = period_of(setup.last), setup.last.missing
    return finding(
        "unfinished-setup",
        period,
        setup.product,
        missing,
        f"The setup for {setup.product} stops in {evidence.when(period)} with {number(missing)} to go, and is never "
        "finished. It costs nothing, but the previous setup is lost.",
        f"Remove that setup_time for {setup.product}"
        + (" and its sequence number" if "sequence" in evidence.columns else "")
        + ", unless the setup is meant to go on after the horizon.",
    )


def _paused(evidence: Evidence, setup: Setup) -> Iterator[Finding]:
    pauses = [(one, other.start - one.end) for one, other in pairwise(setup.pieces)]
    if pauses := [(piece, time) for piece, time in pauses if time > evidence.tolerance.time]:
        period, time = period_of(pauses[0][0]), sum(time for _, time in pauses)
        yield finding(
            "paused-setup",
            period,
            setup.product,
            time,
            f"The setup for {setup.product} stands still for {number(time)} after its part in "
            f"{evidence.when(period)}, while the machine idles.",
            f"If a setup cannot be left half done, move {setup.product}'s setup_time together to close the gap.",
        )
