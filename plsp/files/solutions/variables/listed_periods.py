"""Variables for an instance to which we have added periods.

A model may have been built on all the periods, or earlier on those that the demand lists. Its numbers count the listed
ones, as a table's do, unless some variable shows that there are more.
"""

from collections.abc import Sequence
from dataclasses import replace

from plsp.errors import InputError
from plsp.files.solutions.variables.indices import Hints, Reading, Variable, resolve
from plsp.files.tables.calendar import numbering
from plsp.instance import Instance, conventions_of


def resolve_in_calendar(
    own: Sequence[Variable], others: Sequence[Variable], instance: Instance, hints: Hints
) -> tuple[Reading, list[tuple[int, int]]]:
    """Like `resolve`, with each cell's period among all the instance's."""
    period_of = numbering.own_numbers(instance) if conventions_of(instance).periods_were_added else {}
    if period_of and (found := _among_listed(own, others, instance, hints, len(period_of))):
        reading, cells = found
        numbering.note_numbers_count_listed(instance)
        return reading, [(product, period_of.get(number, 0)) for product, number in cells]
    reading, cells = resolve(own, others, instance, hints)
    if reading.first_period is not None:
        numbering.note_numbers_count_all(instance)
    return reading, cells


def _among_listed(
    own: Sequence[Variable], others: Sequence[Variable], instance: Instance, hints: Hints, listed: int
) -> tuple[Reading, list[tuple[int, int]]] | None:
    """None where the variables do not fit so few periods."""
    products = tuple(replace(product, demand=(0.0,) * listed) for product in instance.products)
    try:
        reading, cells = resolve(own, others, Instance(products, (1.0,) * listed), hints)
    except InputError:
        return None
    among_all = reading._replace(horizon=len(instance.periods))
    if any(among_all.cells(variable) != reading.cells(variable) for variable in others):
        return None
    # With a quantity in period 0, the model counts from 0 and has one period more.
    if any(variable.column == "quantity" and not period for variable, (_, period) in zip(own, cells, strict=True)):
        return None
    return reading, cells
