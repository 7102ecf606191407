"""Where a plan has setup flags, each is 0 or 1, and each changeover has one of its own."""

from collections import defaultdict, deque
from collections.abc import Iterator

from plsp.words import number
from sim import agenda
from validator.evidence import Evidence, Gap, Setup, period_of
from validator.findings import Finding, finding
from validator.ledger import Ledger


def check(evidence: Evidence, _: Ledger) -> Iterator[Finding]:
    """Match changeovers to flags, earliest first. A fractional flag counts as raised, so it gives one finding."""
    flags = agenda.flags(evidence.plan, evidence.tolerance)
    if flags is None:
        return
    fractional = list(_fractional(evidence))
    yield from fractional
    unspent: defaultdict[str, deque[int]] = defaultdict(deque)
    for period, product in flags:
        unspent[product].append(period)
    raised, unused = set(flags), []
    for gap in evidence.gaps:
        first = period_of(gap.previous) if gap.previous else 1
        last = period_of(gap.lot) if gap.lot else len(evidence.instance.periods)
        for setup in gap.setups:
            if not setup.last.finished:
                continue
            periods = unspent[setup.product]
            while periods and periods[0] < first:
                unused.append((periods.popleft(), setup.product))
            if periods and periods[0] <= last:
                periods.popleft()
            else:
                yield _missing(evidence, gap, setup, range(first, last + 1), raised)
    unused += [(period, product) for product, periods in unspent.items() for period in periods]
    reported = {(each.period, each.product) for each in fractional}
    yield from (_unused(evidence, *flag) for flag in unused if flag not in reported)


def _fractional(evidence: Evidence) -> Iterator[Finding]:
    for row in evidence.plan.rows:
        if row.setup is not None and min(row.setup, 1 - row.setup) > evidence.tolerance.flag:
            yield finding(
                "fractional-flag",
                row.period,
                row.product,
                row.setup,
                f"The setup flag of {row.product} in {evidence.when(row.period)} is {number(row.setup)}, "
                "but a setup happens whole or not at all.",
                "Set it to 0 or 1, and make sure that the model's start-up variable is binary.",
            )


def _missing(evidence: Evidence, gap: Gap, setup: Setup, window: range, raised: set[tuple[int, str]]) -> Finding:
    product, first, last = setup.product, evidence.when(window[0]), evidence.when(window[-1])
    period = window[-1] if gap.lot else period_of(setup.last)
    free = next((each for each in range(period, window[0] - 1, -1) if (each, product) not in raised), None)
    if free is None:
        remedy = f"Give each changeover to {product} in {evidence.when(period)} a numbered row with a flag of its own"
    else:
        remedy = f"Set setup to 1 for {product} in {evidence.when(free)}"
    return finding(
        "missing-flag" if gap.lot else "unflagged-setup",
        period,
        product,
        None,
        f"The machine changes over to {product}, but there is no setup flag for that "
        + (f"in {last}." if first == last else f"from {first} to {last}."),
        f"{remedy}, and look in the model for what lets a changeover happen without its start-up variable.",
    )


def _unused(evidence: Evidence, period: int, product: str) -> Finding:
    return finding(
        "unused-flag",
        period,
        product,
        None,
        f"{product} has a setup flag in {evidence.when(period)} that no finished changeover uses. It costs nothing.",
        f"Set setup to 0 for {product} in {evidence.when(period)}.",
    )
