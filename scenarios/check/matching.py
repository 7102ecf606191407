"""Which rule a formulation follows, judged from its optima."""

from collections.abc import Sequence
from math import inf
from statistics import fmean

from plsp.models.formulation import RULES
from scenarios.check.examine import Exam
from scenarios.check.result import WiderRule

_NARROW_TO_WIDE = list(RULES)


def rule_aimed_at(exams: Sequence[Exam]) -> str:
    """The widest rule whose optimum the model always has; failing that, the narrowest one that it never beats.

    A model that beats `whole` on one instance and misses `one-touch` on another matches neither, and has most likely
    lost plans that it was meant to have. Beating `one-start` is not held against it: few models reach `free`.
    """
    unbeaten = [rule for rule in _NARROW_TO_WIDE if rule in ("one-start", "free") or not _beats(exams, rule)]
    reached = [
        rule
        for rule in unbeaten
        if any(rule in exam.optima for exam in exams) and not any(rule in exam.missed for exam in exams)
    ]
    return reached[-1] if reached else unbeaten[0]


def wider_rule(exams: Sequence[Exam], rule: str) -> WiderRule | None:
    """What the next rule would gain."""
    if rule == _NARROW_TO_WIDE[-1]:
        return None
    wider = _NARROW_TO_WIDE[_NARROW_TO_WIDE.index(rule) + 1]
    missed = [exam for exam in exams if wider in exam.missed]
    savings = [1 - exam.optima[wider] / exam.cost for exam in missed if exam.cost < inf]
    compared = sum(wider in exam.optima for exam in exams)
    return WiderRule(wider, compared, len(savings), fmean(savings or [0.0]), len(missed) - len(savings))


def _beats(exams: Sequence[Exam], rule: str) -> bool:
    # With no claim the cost is the replay's, which may find a cheaper order than the model had in mind.
    return any(exam.claimed and exam.cost < inf and exam.optima.get(rule) == inf for exam in exams)
