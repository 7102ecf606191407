"""Which rule a formulation follows, judged from its optima.

A model *misses* a rule if on some instance the rule has a cheaper plan, and *beats* it if the model has. A right model
does neither to some rule. But one that beats `one-start` need not reach `free`, since few models do.
"""

from collections.abc import Sequence
from math import inf
from statistics import fmean

from plsp.rules import RULES
from scenarios.check.result import WiderRule
from scenarios.check.trial import Trial


def matched(trials: Sequence[Trial]) -> list[str]:
    """The rules that the model has kept to so far, in the order of `RULES`."""
    return [rule for rule in _not_beaten(trials) if not any(rule in trial.missed for trial in trials)]


def rule_aimed_at(trials: Sequence[Trial]) -> str:
    """The rule that the model matches best or, failing that, the nearest one that it never beats.

    A model that beats `whole` on one instance and misses `one-touch` on another has most likely lost plans that it was
    meant to have. The nearest rule is the one whose optimum differs from its own on the smallest share of instances.
    """

    def compared(rule: str) -> int:
        return sum(rule in trial.optima for trial in trials)

    def differing(rule: str) -> int:
        return sum(rule in trial.missed or rule in trial.undercut for trial in trials)

    if reached := [rule for rule in matched(trials) if compared(rule)]:
        # Of rules that the instances could not tell apart, the narrowest claims least.
        return min(reached, key=lambda rule: sum(rule in trial.undercut for trial in trials))
    missed = [rule for rule in _not_beaten(trials) if any(rule in trial.missed for trial in trials)]
    return min(missed, key=lambda rule: differing(rule) / compared(rule), default="free")


def wider_rule(trials: Sequence[Trial], rule: str) -> WiderRule | None:
    """What the model would gain under the next wider rule, or None if there is no wider one."""
    if not RULES[rule].wider:
        return None
    wider = RULES[rule].wider[0]
    missed = [trial for trial in trials if wider in trial.missed]
    savings = [1 - trial.optima[wider] / trial.cost for trial in missed if trial.cost < inf]
    return WiderRule(
        rule=wider,
        compared=sum(wider in trial.optima for trial in trials),
        cheaper=len(savings),
        mean_saving=fmean(savings) if savings else 0.0,
        only_feasible=len(missed) - len(savings),
    )


def _not_beaten(trials: Sequence[Trial]) -> list[str]:
    beaten = {rule for trial in trials for rule in trial.beaten} - {"one-start", "free"}
    return [rule for rule in RULES if rule not in beaten]
