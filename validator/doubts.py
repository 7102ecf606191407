"""What may be reported where the order of a crowded period is only the best that was found.

An error of that order is an error of the plan only if no order could avoid it.
"""

from plsp.errors import InputError
from validator.evidence import Evidence, MachineEvidence, period_of
from validator.findings import Finding, periods_on

_DEPEND_ON_ORDER = ("no-time-for-setup", "setup-too-short", "setup-interrupted", "missing-flag", "below-min-lot")


def certain(findings: tuple[Finding, ...], evidence: Evidence) -> tuple[Finding, ...]:
    """The findings, without the errors of undecided periods. If the verdict hangs on those, there is none."""
    kept = tuple(each for each in findings if not _is_undecided(each, evidence))
    if len(kept) == len(findings) or any(each.severity == "error" for each in kept):
        return kept
    first = next(each for each in findings if each.severity == "error")
    own = evidence.on(first.machine)
    assert own.doubt is not None
    if own.doubt.ruled_out:
        return findings  # The plan is invalid, though the order that was found fails before it gets that far.
    crowded = tuple(period for period in own.doubt.periods if period <= own.doubt.undecided[0])[-2:]
    raise InputError(
        f"there are too many orders to try in {periods_on(crowded, first.machine)}. None that was tried works, but one "
        f"may, so there is no verdict. Number the rows there in a sequence column. In the best order found: "
        f"{first.message}"
    )


def order_fails(findings: tuple[Finding, ...], evidence: Evidence) -> bool:
    """Whether the best order found does not work, so that a bound on its cost would say nothing."""
    doubts = [own.doubt for own in evidence.machines if own.doubt]
    has_errors = any(each.severity == "error" for each in findings)
    return has_errors and any(doubt.ruled_out or doubt.undecided for doubt in doubts)


def _is_undecided(finding: Finding, evidence: Evidence) -> bool:
    if finding.code not in _DEPEND_ON_ORDER or finding.period is None:
        return False
    own = evidence.on(finding.machine)
    if own.doubt is None:
        return False
    causes: set[int | None] = {finding.period}
    if finding.code == "below-min-lot":
        causes.add(_next_with_work(own, finding.period))  # It is reported before the changeover that ends its run.
    return causes.isdisjoint(own.doubt.ruled_out) and not causes.isdisjoint(own.doubt.undecided)


def _next_with_work(evidence: MachineEvidence, period: int) -> int | None:
    periods = (period_of(event) for event in evidence.planned if event.kind != "idle")
    return next((later for later in periods if later > period), None)
