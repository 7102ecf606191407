"""From variables to a plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from plsp import limits, rounding, words
from plsp.errors import InputError, located, quoted, suggestion
from plsp.files import notes
from plsp.files.solutions.solvers.solved import Solved
from plsp.files.solutions.variables import families, more_indices
from plsp.files.solutions.variables.indices import Hints, Variable, any_fit
from plsp.files.solutions.variables.listed_periods import resolve_in_calendar
from plsp.files.tables.cells import cell_text
from plsp.instance import Instance
from plsp.plan import MODEL_COLUMNS, Plan, Row
from plsp.plan_rules import check_rows
from plsp.tolerance import Tolerance


@dataclass(frozen=True)
class Request:
    """How the user wants variables read. `names` has the family for each of a plan's columns."""

    instance: Instance
    tolerance: Tolerance
    names: Mapping[str, str]
    hints: Hints
    normalised: bool
    explain: Callable[[str], None]

    def __post_init__(self) -> None:
        for column in self.names:
            if column not in MODEL_COLUMNS:
                raise InputError(
                    f"a variable cannot be the column {quoted(column)}. {suggestion(str(column), MODEL_COLUMNS)}"
                )
        if self.normalised and len(set(self.instance.period_lengths)) > 1:
            raise InputError("normalised units need periods of one length. Give the plan in the instance's own units.")


def from_file(solved: Solved, request: Request) -> Plan:
    """From a solver's file."""
    own, others, absent = families.chosen(solved, request.names, request.instance)
    plan = _plan(own, others, request, solved.objective, f"{solved.tool}'s solution")
    for name in absent:
        text = f"The file has no {name} at all. It leaves out zeros, so every {name} is taken as 0."
        request.explain(text)
        notes.add(text)
    if solved.digits is None:
        return plan
    plan = replace(plan, _printed_digits=solved.digits)
    if doubtful := rounding.most_doubtful(request.instance, plan, request.tolerance.quantity):
        product, doubt = doubtful
        notes.add(
            f"{solved.tool} prints only {solved.digits} digits, so the plan gets the benefit of that rounding: "
            f"the stock of {quoted(product)} may be off by up to {words.number(doubt)}."
        )
    return plan


def from_model(model: Any, request: Request) -> Plan:
    """From a solved Pyomo model. A variable that has no value is in no constraint, and counts as 0."""
    import pyomo.environ as pyo

    known = [each.name for each in model.component_objects((pyo.Var, pyo.Expression))]
    if "quantity" not in request.names:
        raise InputError(
            f'say which holds the quantities, as in variables={{"quantity": "x"}}. It has {", ".join(known)}.'
        )
    variables, has_values = [], False
    for column, name in request.names.items():
        if name not in known:
            raise InputError(f"it has no Var or Expression {quoted(name)}. {suggestion(str(name), known)}")
        for index, term in model.find_component(name).items():
            value = pyo.value(term, exception=False)
            has_values |= value is not None and column == "quantity"
            variables.append(_variable(term.name, column, index, value or 0.0))
    if not has_values:
        raise InputError("its quantities have no values. Solve it, and load the solution, first.")
    objectives = [pyo.value(each, exception=False) for each in model.component_data_objects(pyo.Objective, active=True)]
    return _plan(variables, [], request, objectives[0] if len(objectives) == 1 else None, "a Pyomo model")


def from_mapping(quantities: Mapping[Any, Any], request: Request) -> Plan:
    """From quantities by (product, period)."""
    variables = [_variable(repr(index), "quantity", index, value) for index, value in quantities.items()]
    if request.hints.first_period is None and any(split[1] == "0" for each in variables for split in each.splits):
        raise InputError("the mapping has a period 0, but periods count from 1. If yours do not, pass first_period=0.")
    return _plan(variables, [], request, None, "a mapping")


def _variable(name: str, column: str, index: object, value: object) -> Variable:
    parts = [cell_text(part) for part in index] if isinstance(index, tuple) else []
    splits = [(parts[0], parts[1])] if len(parts) == 2 else []
    index_text = more_indices.TUPLE_SEPARATOR.join(parts) if len(parts) > 2 else ""
    return Variable(name, column, splits, limits.finite(value, name), index_text)


def _plan(
    own: Sequence[Variable], others: Sequence[Variable], request: Request, cost: float | None, source: str
) -> Plan:
    instance, columns = request.instance, list(request.names or ["quantity"])
    readings = any_fit(instance)
    by_column = [list(family) for _, family in groupby(own, key=lambda variable: variable.column)]
    own = [variable for family in by_column for variable in more_indices.with_two_indices(family, readings)]
    reading, cells = resolve_in_calendar(own, others, instance, request.hints)
    values: dict[tuple[int, int], dict[str, float]] = {}
    for variable, cell in zip(own, cells, strict=True):
        row = values.setdefault(cell, {})
        if variable.column in row:
            raise InputError(f"{variable.name} repeats the product and period of another variable. Keep one.")
        row[variable.column] = variable.value * _unit(request, variable.column, cell[0])
    # An omitted variable is zero, and for stock that is a statement.
    if "stock" in columns:
        limits.at_most(len(instance.periods) * len(instance.products), limits.MAX_ROWS, "stocks")
        keys = [(j, t) for t in instance.periods for j in range(len(instance.products))]
    else:
        keys = sorted(((j, t) for j, t in values if t > 0), key=lambda key: key[::-1])

    def place(index: int) -> str:
        return f"{quoted(instance.products[keys[index][0]].name)} in period {keys[index][1]}"

    rows = []
    for index, (j, t) in enumerate(keys):
        with located(place(index)):
            rows.append(Row(t, instance.products[j].name, **dict.fromkeys(columns, 0.0) | values.get((j, t), {})))
    check_rows(rows, instance, request.tolerance, place)
    used = ", ".join(f"{column} from {name}" for column, name in request.names.items()) or "quantities"
    opening = sum(not period for _, period in cells)
    if request.normalised:
        used += ", in normalised units"
    explanation = f"Read as {source}: {used}. {reading}"
    if opening:
        explanation += f" Passed over {opening} opening value(s) at period 0."
    request.explain(explanation)
    return Plan(tuple(rows), cost)


def _unit(request: Request, column: str, position: int) -> float:
    if not request.normalised or column == "setup":
        return 1.0
    length = request.instance.period_lengths[0]
    return length if column == "setup_time" else length / request.instance.products[position].unit_time
