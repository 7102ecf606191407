"""Which rule a formulation follows, judged from its optima.

The rules are nested, so their optima fall from the narrowest to the widest. A model *beats* a rule if on some instance
it has a plan that is cheaper than the rule allows. It *reaches* a rule if it has the rule's optimum on every instance.
A right model reaches some rule that it does not beat.
"""

from collections.abc import Sequence
from math import inf
from statistics import fmean

from plsp.models.formulation import RULES
from scenarios.check.result import WiderRule
from scenarios.check.trial import Trial

_NARROW_TO_WIDE = list(RULES)


def rule_aimed_at(trials: Sequence[Trial]) -> str:
    """The widest rule that the model reaches or, failing that, the narrowest one that it never beats.

    A model that beats `whole` on one instance and misses `one-touch` on another matches neither, and has most likely
    lost plans that it was meant to have. It is held to `one-touch`, and fails.

    A model may find cheaper plans than `one-start` allows without always finding the cheapest. That passes, since few
    models reach `free`.
    """
    candidates = [rule for rule in _NARROW_TO_WIDE if rule in ("one-start", "free") or not _beats(trials, rule)]
    reached = [rule for rule in candidates if _reaches(trials, rule)]
    return reached[-1] if reached else candidates[0]


def wider_rule(trials: Sequence[Trial], rule: str) -> WiderRule | None:
    """What the model would gain under the next wider rule, or None if there is no wider one."""
    if rule == _NARROW_TO_WIDE[-1]:
        return None
    wider = _NARROW_TO_WIDE[_NARROW_TO_WIDE.index(rule) + 1]
    missed = [trial for trial in trials if wider in trial.missed]
    savings = [1 - trial.optima[wider] / trial.cost for trial in missed if trial.cost < inf]
    return WiderRule(
        rule=wider,
        compared=sum(wider in trial.optima for trial in trials),
        cheaper=len(savings),
        mean_saving=fmean(savings) if savings else 0.0,
        only_feasible=len(missed) - len(savings),
    )


def _reaches(trials: Sequence[Trial], rule: str) -> bool:
    was_compared = any(rule in trial.optima for trial in trials)
    return was_compared and not any(rule in trial.missed for trial in trials)


def _beats(trials: Sequence[Trial], rule: str) -> bool:
    """Whether the model has a plan on some instance where the rule has none that is as cheap."""
    # With no claim the cost is the replay's, which may find a cheaper order than the model had in mind.
    return any(trial.claimed and trial.cost < inf and trial.optima.get(rule) == inf for trial in trials)
