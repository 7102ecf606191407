"""Where a plan has setup flags, each is 0 or 1, and each changeover has one of its own.

A changeover may use a flag of its product in any period from the lot before it to the lot after it: its window. With a
lot of A in period 2 and one of B in period 5, B's flag may stand in any of periods 2 to 5. Changeovers are taken in
order of time, and each spends the earliest flag in its window, which leaves the later flags for later changeovers.
"""

from collections import defaultdict, deque
from collections.abc import Iterator

from plsp.words import number
from sim import agenda
from validator.evidence import Gap, MachineEvidence, Setup, period_of
from validator.findings import Finding, finding


def check(evidence: MachineEvidence) -> Iterator[Finding]:
    """Setup flags that are fractional, missing or unused. A fractional one counts as raised, and gives one finding."""
    flags = agenda.flags(evidence.plan, evidence.tolerance)
    if flags is None:
        return
    fractional = list(_fractional(evidence))
    yield from fractional
    unspent: defaultdict[str, deque[int]] = defaultdict(deque)
    for period, product in flags:
        unspent[product].append(period)
    raised = set(flags)
    unused = []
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
    for period, product in unused:
        if (period, product) not in reported:
            yield _unused(evidence, period, product)


def _fractional(evidence: MachineEvidence) -> Iterator[Finding]:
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


def _missing(evidence: MachineEvidence, gap: Gap, setup: Setup, window: range, raised: set[agenda.Flag]) -> Finding:
    """The finding for a changeover without a setup flag. It is only a warning where no lot follows."""
    product = setup.product
    if gap.lot:
        code = "missing-flag"
        period = window[-1]
    else:
        code = "unflagged-setup"
        period = period_of(setup.last)
    latest_first = range(period, window.start - 1, -1)
    unflagged = next((each for each in latest_first if (each, product) not in raised), None)
    if unflagged is None:
        remedy = f"Give each changeover to {product} in {evidence.when(period)} a numbered row with a flag of its own"
    else:
        remedy = f"Set setup to 1 for {product} in {evidence.when(unflagged)}"
    first, last = evidence.when(window[0]), evidence.when(window[-1])
    where = f"in {last}" if first == last else f"from {first} to {last}"
    return finding(
        code,
        period,
        product,
        None,
        f"The machine changes over to {product}, but there is no setup flag for that {where}.",
        f"{remedy}, and look in the model for what lets a changeover happen without its start-up variable.",
    )


def _unused(evidence: MachineEvidence, period: int, product: str) -> Finding:
    return finding(
        "unused-flag",
        period,
        product,
        None,
        f"No finished changeover uses the setup flag of {product} in {evidence.when(period)}. It costs nothing.",
        f"Set setup to 0 for {product} in {evidence.when(period)}.",
    )
