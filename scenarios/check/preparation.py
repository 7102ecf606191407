"""From what the user asks for to the check that suits the model."""

from dataclasses import replace
from typing import NamedTuple

from plsp.caller import option
from plsp.errors import InputError
from plsp.words import joined
from scenarios.check.built_in import BuiltInSubject
from scenarios.check.coverage import EXTRAS
from scenarios.check.engine import Check
from scenarios.check.survey import Survey, survey


class Prepared(NamedTuple):
    """The check, the inputs that it leaves out by itself, and notes on what else was chosen."""

    check: Check
    left_out: list[str]
    notes: list[str]
    needs_one_process: bool


def prepared(asked: Check, has_quantity_name: bool) -> Prepared:
    """Look at the model, and at any other that it is compared with."""
    ours, *others = surveys = [
        Survey(each) if isinstance(each, BuiltInSubject) else survey(each, asked.coverage)
        for each in (asked.subject, asked.other)
        if each is not None
    ]
    if has_quantity_name and all(each.returns_quantities for each in surveys):
        raise InputError(f"the function returns its quantities beside the model. Leave out {option('quantity')}.")
    left_out = []
    if asked.rule is None:
        # An input that only one of two models reads is just the kind of difference to look for. A model that ignores
        # setup times has more likely forgotten them, and gives plans that cannot be run.
        left_out = [
            name for name in ours.unread if all(name in each.unread for each in others) and name != "setup-times"
        ]
    coverage = replace(
        asked.coverage.leaving_out(left_out),
        for_all_products=tuple(name for name in EXTRAS if any(name in each.needs_all_products for each in surveys)),
        backlog_at_end=any(each.reads_backlog_at_end for each in surveys),
    )
    notes = []
    if keys := [key for name in coverage.for_all_products for key in EXTRAS[name]]:
        notes.append(f"Every product was given {joined(keys)}, since the model cannot do with None there.")
    if not coverage.backlog_at_end:
        notes.append("The model takes no notice of backlog_at_end, so all demand had to be met by the last period.")
    other = others[0].subject if others else None
    check = replace(asked, subject=ours.subject, other=other, coverage=coverage, unread=ours.unread)
    return Prepared(check, left_out, notes, needs_one_process=any(each.reuses_a_file for each in surveys))
