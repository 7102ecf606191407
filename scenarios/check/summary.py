"""A check's result in a few sentences."""

from collections.abc import Sequence

from plsp.models.formulation import RULES
from plsp.words import count, joined
from scenarios.check.result import CheckResult, WiderRule
from scenarios.check.trial import Trial


def summary(result: CheckResult, trials: Sequence[Trial], rule: str, inferred: bool) -> str:
    """The verdict, and what was tried. The model was held to `rule`, which is `inferred` if the user named none."""
    tried = _what_was_tried(result, trials, rule)
    if result.failures:
        kinds = joined([f"{each.kind} on {count(each.count, 'instance')}" for each in result.failures])
        text = f"Failed: {kinds}. {tried}"
        if inferred and any(each.kind == "cuts-off-optimum" for each in result.failures):
            text += " The model matches no rule; if it is meant to reach only a narrower one, name that with --rule."
        return text
    if not result.passed:
        return f"Not checked: no instance got an answer. {tried}"
    sentences = ["Passed.", tried]
    if inferred and result.rule:
        sentences.append(f"The widest rule that the model matches is {rule}: {RULES[rule]}.")
    if result.wider_rule is not None:
        sentences.append(_gain(result.wider_rule))
    sentences.append("That is evidence, not a proof.")
    return " ".join(sentences)


def _what_was_tried(result: CheckResult, trials: Sequence[Trial], rule: str) -> str:
    text = f"Tried {count(result.instances, 'instance')} with seed {result.seed}"
    if result.skipped:
        text += f", of which the model skipped {result.skipped}"
    text += f". Replayed {count(result.plans, 'plan')}"
    if result.compared:
        text += f", and compared {result.compared} results with the optimum under {rule}"
    text += "."
    if result.unsettled:
        reason = next(trial.unsettled for trial in trials if trial.unsettled)
        text += f" The solver left {result.unsettled} unsettled ({reason})."
    return text


def _gain(wider: WiderRule) -> str:
    gains = []
    if wider.cheaper:
        gains.append(f"is cheaper on {wider.cheaper}, by {wider.mean_saving:.1%} on average")
    if wider.only_feasible:
        gains.append(f"has a plan for {wider.only_feasible} where the model has none")
    if not gains:
        gains.append("gains on none")
    return f"Of {count(wider.compared, 'instance')}, the next rule, {wider.rule}, {', and '.join(gains)}."
