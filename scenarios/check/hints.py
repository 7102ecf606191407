"""What to do about a failure, if the model was meant to be as it is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from plsp.caller import option
from scenarios.check.coverage import USUAL, Coverage, has
from scenarios.check.result import Failure
from scenarios.check.subject import has_whole_lots
from validator import validate


def for_failure(
    small: Failure, all_of_its_kind: Sequence[Failure], coverage: Coverage, unread: Sequence[str], rounds_lots: bool
) -> Iterator[str]:
    """Sentences on a shrunk failure. `unread` are the inputs that never change the model."""
    for name, words in USUAL.items():
        if name in unread and has(small.instance, name):
            yield f"The model takes no notice of {words}. If that is meant, add {option('without', name)}."
    only_if_long = all(has(each.instance, "long-setups") for each in (small, *all_of_its_kind))
    if only_if_long and "long-setups" not in unread:
        flag = option("without", "long-setups")
        yield f"It fails only with {USUAL['long-setups']}. If it is not meant for those, add {flag}."
    if _holds_on_a_warm_machine(small):
        yield "The plan would hold if the machine started set up. On a cold one, the first setup has to be paid too."
    if small.kind == "cuts-off-optimum" and any(product.min_lot for product in small.instance.products):
        yield (
            "A run has to reach its min_lot only by the next changeover, over any number of periods. So the last run "
            "owes none, and nor does that of the initial setup."
        )
    errors = [each for failure in (small, *all_of_its_kind) for each in _errors(failure)]
    is_short = any(code == "shortage" for code, _ in errors)
    if is_short and all(_is_short_by_rounding(each) for each in (small, *all_of_its_kind) if each.plan):
        rounds_lots, is_short = True, False
    if is_short and "backlog" not in coverage.extras:
        yield (
            "If demand may be met late, price that at each product's backlog_cost, and add "
            f"{option('with_', 'backlog')}. If it may be lost, fix that variable at 0 for the check."
        )
    if any(code == "over-capacity" for code, _ in errors):
        yield "The model overruns periods. If that is overtime, fix it at 0 for the check: the machine has none."
    if rounds_lots and "batches" not in coverage.extras:
        yield (
            "The model rounds its lots. If that is meant, make each a whole multiple of its product's batch_size, and "
            f"add {option('with_', 'batches')}. Otherwise make the quantities continuous."
        )


def _errors(failure: Failure) -> list[tuple[str, float]]:
    if failure.kind != "impossible" or failure.report is None:
        return []
    return [(each.code, each.amount or 0.0) for each in failure.report.findings if each.severity == "error"]


def _is_short_by_rounding(failure: Failure) -> bool:
    return has_whole_lots(failure.plan) and all(amount < 1 for code, amount in _errors(failure) if code == "shortage")


def _holds_on_a_warm_machine(failure: Failure) -> bool:
    instance, plan = failure.instance, failure.plan
    if (
        failure.kind != "undercharged"
        or instance.initial_setup is not None
        or plan is None
        or len(instance.products) > 1
    ):
        return False
    return not validate(replace(instance, initial_setup=instance.products[0].name), plan).findings
