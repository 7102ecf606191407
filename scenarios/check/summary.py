"""A check's result, and what it says in a few sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from plsp.caller import is_command_line, option
from plsp.instance import Instance
from plsp.rules import RULES
from plsp.words import count, joined, number
from scenarios.check import matching
from scenarios.check.coverage import USUAL, longest_setup
from scenarios.check.engine import Check, Outcome
from scenarios.check.result import CheckResult, Sizes, WiderRule
from scenarios.check.trial import Trial

# A note may quote a cell, and so differ from one instance to the next.
_MOST_NOTES = 10


def result_of(check: Check, outcome: Outcome, found_unread: Sequence[str], notes: Sequence[str]) -> CheckResult:
    """`found_unread` is what the check has left out by itself. `notes` are those from before the trials."""
    trials, rule, failures = outcome
    answered = [trial for trial in trials if trial.skipped is None]
    result = CheckResult(
        failures=tuple(failures),
        instances=len(trials),
        skipped=len(trials) - len(answered),
        unsettled=sum(trial.unsettled is not None for trial in trials),
        plans=sum(trial.plans for trial in trials),
        compared=sum(rule in trial.optima for trial in trials),
        seed=check.seed,
        rule=check.rule,
        wider_rule=None,
        message="",
        notes=(*notes, *list(dict.fromkeys(note for trial in trials for note in trial.notes))[:_MOST_NOTES]),
        without=check.coverage.without,
        extras=check.coverage.extras,
        sizes=_sizes([trial.instance for trial in answered]),
        too_little=None if failures else _too_little(check, trials),
    )
    if check.rule is None and result.compared and result.passed:
        result = replace(result, rule=rule, wider_rule=matching.wider_rule(trials, rule), pin=_pin(rule, result))
    return replace(result, message=" ".join(_sentences(result, check, outcome, found_unread)))


def _too_little(check: Check, trials: Sequence[Trial]) -> str | None:
    """Why a run without a failure is still no pass."""
    answered = [trial for trial in trials if trial.skipped is None]
    productive = sum(trial.makes_something for trial in answered)
    if all(trial.unsettled is not None for trial in answered):
        return "no instance got an answer"
    if not any(trial.plans for trial in answered):
        return "the model found no plan for any instance"
    if productive < max(len(answered) // 8, len(trials) // 24):
        return f"the model made something on only {productive} of {count(len(trials), 'instance')}"
    if check.other is not None and not any(trial.met_other for trial in trials):
        return "no instance got an answer from both models"
    return None


def _sizes(instances: Sequence[Instance]) -> Sizes | None:
    if not instances:
        return None
    demands = [units for each in instances for product in each.products for units in product.demand if units] or [0.0]
    return Sizes(
        products=max(len(each.products) for each in instances),
        periods=max(len(each.periods) for each in instances),
        setup_periods=max(
            round(longest_setup(each) / (max(each.period_lengths) or float("inf")), 2) for each in instances
        ),
        least_demand=min(demands),
        most_demand=max(demands),
    )


def _pin(rule: str, result: CheckResult) -> str:
    options = [option("rule", rule)]
    for argument, names in ("without", result.without), ("with_", result.extras):
        if names:
            options.append(option(argument, ",".join(names)))
    return (" " if is_command_line.get() else ", ").join(options)


def _sentences(result: CheckResult, check: Check, outcome: Outcome, found_unread: Sequence[str]) -> Iterator[str]:
    trials, rule, failures = outcome
    if failures:
        yield f"Failed: {joined([each.kind + ' on ' + count(each.count, 'instance') for each in failures])}."
    else:
        yield "Passed." if result.passed else f"Not checked: {result.too_little}."
    yield from _what_was_tried(result, trials, rule)
    if found_unread:
        inputs = joined([USUAL[name] for name in found_unread])
        yield f"The model takes no notice of {inputs}, so no instance had any, and nothing is known of it with them."
    if check.rule is None and any(each.kind == "cuts-off-optimum" for each in failures):
        yield (
            f"The model matches no rule, and {rule} is the nearest; if it is meant to reach only a narrower one, name "
            f"that with {option('rule')}."
        )
    if not result.passed:
        return
    if check.other is not None:
        yield f"Its optimum equals the other model's on {count(sum(each.met_other for each in trials), 'instance')}."
    if check.rule is None and result.rule:
        also = f" ({joined([alias.upper() for alias in RULES[rule].aliases])})" if RULES[rule].aliases else ""
        yield f"The rule that the model matches is {rule}: {RULES[rule].words}{also}."
    if result.wider_rule is not None:
        yield _gain(result.wider_rule)
    yield "That is evidence, not a proof."


def _what_was_tried(result: CheckResult, trials: Sequence[Trial], rule: str) -> Iterator[str]:
    skipped = f", of which the model skipped {result.skipped}" if result.skipped else ""
    if result.too_little:
        skipped += next((f" ({each.skipped.rstrip('.')})" for each in trials if each.skipped), "")
    yield f"Tried {count(result.instances, 'instance')} with seed {result.seed}{skipped}."
    if result.passed and (sizes := result.sizes):
        yield (
            f"They had up to {count(sizes.products, 'product')} and {count(sizes.periods, 'period')}, setups of up to "
            f"{number(sizes.setup_periods)} period{'' if sizes.setup_periods == 1 else 's'}, and demands from "
            f"{number(sizes.least_demand)} to {sizes.most_demand:,.0f}."
        )
    compared = f", and compared {result.compared} results with the optimum under {rule}" if result.compared else ""
    yield f"Replayed {count(result.plans, 'plan')}{compared}."
    if result.unsettled:
        reason = next(trial.unsettled for trial in trials if trial.unsettled)
        yield f"The solver left {result.unsettled} unsettled ({reason})."


def _gain(wider: WiderRule) -> str:
    gains = []
    if wider.cheaper:
        gains.append(f"is cheaper on {wider.cheaper}, by {wider.mean_saving:.1%} on average")
    if wider.only_feasible:
        gains.append(f"has a plan for {wider.only_feasible} where the model has none")
    if not gains:
        gains.append("gains on none")
    return f"Of {count(wider.compared, 'instance')}, the next rule, {wider.rule}, {', and '.join(gains)}."
