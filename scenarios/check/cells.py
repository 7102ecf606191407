"""Which of a model's variables or expressions is which cell of its plan."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from plsp.caller import option
from plsp.errors import InputError, quoted, suggestion
from plsp.files import notes
from plsp.files.solutions.solvers.solved import Solved
from plsp.files.solutions.variables import families, machine_index, plans
from plsp.files.solutions.variables.indices import Hints, Variable
from plsp.instance import Instance
from scenarios.check.libraries.from_pyomo import PyomoModel
from scenarios.check.libraries.linear_model import Linear, LinearModel

PAIR = "return model, {(product.name, period): expression, ...}"


class Cell(NamedTuple):
    """A cell of a plan, such as the `quantity` of product A in period 2."""

    heading: str
    product: str
    period: int


class Family(NamedTuple):
    """The model's name for a column of the plan, and how to read its indices, as far as that is settled.

    `lookalikes` are other families whose names begin with this one's, as x_max does with x.
    """

    name: str
    hints: Hints = Hints()
    lookalikes: tuple[str, ...] = ()


def in_family(
    model: LinearModel, heading: str, family: Family, instance: Instance
) -> tuple[dict[Cell, Linear], Family]:
    """The cells that a family holds, and the family as it was read. A sparse one may leave some out.

    The indices are read as those in a solver's file are.
    """
    members, lookalikes = _members(model, family, instance)
    if not members:
        return {}, family
    try:
        with notes.collected():
            _, reading, places, _ = machine_index.resolve_all([each for each, _ in members], [], instance, family.hints)
        if len(set(places)) < len(places):
            raise InputError("two of them mean the same")
    except InputError:
        raise InputError(
            f"{family.name} is not indexed by product and period: it has {members[0][0].name} to {members[-1][0].name} "
            f"for {len(instance.products)} product(s) and {len(instance.periods)} period(s). Index it by product name "
            f"and period from 1, or by their positions. Or end the function with: {PAIR}"
        ) from None
    cells = {
        Cell(heading, instance.products[position].name, period): term
        for (position, period), (_, term) in zip(places, members, strict=True)
        if period > 0  # That holds an opening value.
    }
    return cells, Family(family.name, Hints(reading.first_period, reading.first_product, reading.order), lookalikes)


def in_pair(model: LinearModel, quantities: Any, instance: Instance) -> dict[Cell, Linear]:
    """The quantities that a function has returned beside its model."""
    if not isinstance(quantities, Mapping):
        raise InputError(f"the function returned a {type(quantities).__name__} beside its model. End it with: {PAIR}")
    keys = {(product.name, period) for product in instance.products for period in instance.periods}
    for key in quantities:
        if key not in keys:
            example = instance.products[0].name, 1
            raise InputError(
                f"the quantities have the key {key!r}. Each is a product's name and a period from 1, as in {example}."
            )
    return {
        Cell("quantity", product, int(period)): model.linear(term) for (product, period), term in quantities.items()
    }


def _members(
    model: LinearModel, family: Family, instance: Instance
) -> tuple[list[tuple[Variable, Linear]], tuple[str, ...]]:
    """Each member with its expression, and the lookalikes. As quantities of 0, they read as a file that lists all."""
    name = family.name
    if isinstance(model, PyomoModel):
        entries = model.component(name).items()
        return [(plans.indexed(term.name, "quantity", index, 0.0), model.linear(term)) for index, term in entries], ()
    others = tuple(other + sign for other in family.lookalikes for sign in "_[(")
    columns = [
        column for column, text in enumerate(model.columns) if text.startswith(name) and not text.startswith(others)
    ]
    column_of = {model.columns[column]: column for column in columns}
    by_family = families.by_family(_listing(column_of), instance, {name})
    found = by_family.pop(name, [])
    if len(column_of) < len(columns) and any(model.columns.count(each.name) > 1 for each in found):
        raise InputError(
            f"several variables of {quoted(name)} have one name. Give each its own, or end the function with: {PAIR}"
        )
    if not found:
        known = families.by_family(_listing(dict.fromkeys(model.columns)), instance, set())
        hint = suggestion(name, known) if known else "Its variables have no names with indices."
        raise InputError(
            f"the model has no variables {quoted(name)}. {hint} Name them as in {name}[A,1], or leave out "
            f"{option('quantity')} and end the function with: {PAIR}"
        )
    members = [(each._replace(column="quantity"), Linear({column_of[each.name]: 1.0})) for each in found]
    return members, (*family.lookalikes, *by_family)


def _listing(names: Mapping[str, object]) -> Solved:
    return Solved("the model", dict.fromkeys(names, 0.0), None, keep_names="")
