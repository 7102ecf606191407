"""Periods by number.

A number is a period's position, with one exception. Where we add periods to those that the demand lists, a plan that
counts the listed ones must not shift, so its numbers go on counting those.
"""

import re
from contextlib import suppress

from plsp.errors import InputError
from plsp.files import notes
from plsp.files.tables.numbers import NumberReader
from plsp.instance import Instance, conventions_of

_SPELT_OUT = re.compile(r"period[ _]*(\d{1,18})", re.ASCII | re.IGNORECASE)


def is_spelt_out(cell: str) -> bool:
    """Such as "period 2", which is never a label's number."""
    return bool(_SPELT_OUT.fullmatch(cell))


def period_number(cell: str, reader: NumberReader) -> int | None:
    """The whole number in a cell such as "2", "2.0" or "period 2"."""
    if match := _SPELT_OUT.fullmatch(cell):
        return int(match[1])
    with suppress(InputError):
        if (value := reader(cell, "period")).is_integer():
            return int(value)
    return None


def own_numbers(instance: Instance) -> dict[int, int]:
    """The period that each bare number names. Empty where a number is simply a position."""
    label_of_number = conventions_of(instance).label_of_number
    if not label_of_number:
        return {}
    position = {label: period for period, label in enumerate(instance.period_labels or (), 1)}
    if not position.keys() >= set(label_of_number.values()):
        return {}  # The instance has been given other periods since it was read.
    return {number: position[label] for number, label in label_of_number.items()}


def period_cells(instance: Instance) -> list[object]:
    """For each period, a cell that cannot be mistaken for another period."""
    if instance.period_labels and (conventions_of(instance).periods_were_added or own_numbers(instance)):
        return list(instance.period_labels)
    labels = {label.strip(): period for period, label in enumerate(instance.period_labels or (), 1)}
    if any(labels.get(str(period), period) != period for period in instance.periods):
        return [f"period {period}" for period in instance.periods]
    return list(instance.periods)


def note_numbers_count_listed(instance: Instance) -> None:
    """Say so, with the first number that is not its period's position."""
    for number, period in own_numbers(instance).items():
        if number != period and instance.period_labels:
            notes.add(
                f"Its numbers count the periods that demand lists, not the added ones: {number} is "
                f"{instance.period_labels[period - 1]}. Labels in their place leave no doubt."
            )
            return


def note_numbers_count_all(instance: Instance) -> None:
    """Say so, if there are periods that the demand does not list."""
    if conventions_of(instance).periods_were_added and instance.period_labels:
        notes.add(f"Its numbers count every period from {instance.period_labels[0]} on, also those with no demand.")
