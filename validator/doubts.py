"""What may be reported where the order of a crowded period is only the best that was found.

An error of that order is an error of the plan only if no order could avoid it.
"""

from plsp.errors import InputError
from validator.evidence import Evidence, MachineEvidence, period_of
from validator.findings import Finding, periods_on

_DEPEND_ON_ORDER = ("no-time-for-setup", "setup-too-short", "setup-interrupted", "missing-flag", "below-min-lot")


def certain(findings: tuple[Finding, ...], evidence: Evidence) -> tuple[Finding, ...]:
    """The findings, without the errors of undecided periods. If the verdict hangs on those, there is none."""
    doubts = [(own.machine.name, own.doubt) for own in evidence.machines if own.doubt]
    undecided = [periods_on(doubt.undecided, machine) for machine, doubt in doubts if doubt.undecided]
    if not undecided:
        return findings
    kept = tuple(each for each in findings if not _is_undecided(each, evidence))
    if any(each.severity == "error" for each in kept):
        return kept
    if any(doubt.ruled_out for _, doubt in doubts) or not any(each.severity == "error" for each in findings):
        return findings
    raise InputError(
        f"there are too many orders to try in {'; '.join(undecided)}, or just before. None that was tried works, but "
        "one may exist, so there is no verdict. Number the rows of those periods in a sequence column."
    )


def _is_undecided(finding: Finding, evidence: Evidence) -> bool:
    if finding.code not in _DEPEND_ON_ORDER or finding.period is None:
        return False
    own = evidence.on(finding.machine)
    if own.doubt is None:
        return False
    if finding.code == "below-min-lot" and _next_with_work(own, finding.period) in own.doubt.undecided:
        return True  # It is reported where the run ends, and may be caused by the next changeover.
    return finding.period in own.doubt.undecided


def _next_with_work(evidence: MachineEvidence, period: int) -> int | None:
    periods = (period_of(event) for event in evidence.planned if event.kind != "idle")
    return next((later for later in periods if later > period), None)
