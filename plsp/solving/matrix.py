"""A linear Pyomo model as arrays.

Pyomo's own compiler needs SciPy, and then loads most of it: a second for each process, or twice a typical solve.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.core.base.component import ActiveComponent
from pyomo.repn import generate_standard_repn

from plsp import collector

Vector: TypeAlias = NDArray[np.float64]
# Any other active component, such as a special ordered set or a disjunction, would be left out of the arrays.
_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


class FalseConstraint(Exception):
    """A constraint with no free variable in it does not hold."""


class Matrix(NamedTuple):
    """Row by row: the coefficients of row r are `data[starts[r] : starts[r + 1]]`, in the columns `indices`."""

    starts: NDArray[np.int32]
    indices: NDArray[np.int32]
    data: Vector

    def sharing_a_row_with(self, columns: list[int]) -> list[int]:
        """The columns of every row that has one of these."""
        rows = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))
        shared: list[int] = np.unique(self.indices[np.isin(rows, rows[np.isin(self.indices, columns)])]).tolist()
        return shared


class LinearForm(NamedTuple):
    """`columns` are the variables in use that are not fixed, and `rows` the constraints that limit them."""

    columns: list[Any]
    rows: list[Any]
    matrix: Matrix
    row_lower: Vector
    row_upper: Vector
    costs: Vector
    offset: float


class _Terms(NamedTuple):
    variables: tuple[Any, ...]
    factors: tuple[float, ...]
    constant: float


@collector.paused()
def linear_form(model: Any) -> LinearForm:
    """The arrays of a model with one objective, which is minimised."""
    _refuse_other_components(model)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    cost = _terms(objective, objective.expr)
    limits = list(_limits(model))
    used = {id(each): each for terms in (cost, *(terms for _, terms, _, _ in limits)) for each in terms.variables}
    # Within a component the order is its own, since a model may have built its sums from an unordered set.
    components = {id(component): component for component in (each.parent_component() for each in used.values())}
    columns = [each for component in components.values() for each in component.values() if id(each) in used]
    position = {id(each): index for index, each in enumerate(columns)}
    costs = np.zeros(len(columns))
    costs[[position[id(each)] for each in cost.variables]] = cost.factors
    rows, sums, lower, upper = zip(*limits, strict=True) if limits else ((), (), (), ())
    matrix = Matrix(
        np.cumsum([0, *(len(terms.factors) for terms in sums)], dtype=np.int32),
        np.fromiter((position[id(each)] for terms in sums for each in terms.variables), np.int32),
        np.fromiter(chain.from_iterable(terms.factors for terms in sums), float),
    )
    return LinearForm(columns, list(rows), matrix, np.array(lower, float), np.array(upper, float), costs, cost.constant)


def _limits(model: Any) -> Iterator[tuple[Any, _Terms, float, float]]:
    """Each constraint, its terms, and the bounds on their sum without the constant."""
    for row in model.component_data_objects(pyo.Constraint, active=True):
        lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        if lower is None and upper is None:
            continue
        terms = _terms(row, body)
        lower = -np.inf if lower is None else lower - terms.constant
        upper = np.inf if upper is None else upper - terms.constant
        if terms.variables:
            yield row, terms, lower, upper
        elif not lower <= 0 <= upper:
            raise FalseConstraint(row.name)


def _terms(owner: Any, expression: Any) -> _Terms:
    form = generate_standard_repn(expression, quadratic=False)
    if not form.is_linear():
        raise ValueError(f"{owner.name} is not linear.")
    return _Terms(form.linear_vars, form.linear_coefs, float(form.constant))


def _refuse_other_components(model: Any) -> None:
    for kind in model.collect_ctypes(active=True):
        if issubclass(kind, ActiveComponent) and kind not in _UNDERSTOOD:
            for each in model.component_data_objects(kind, active=True):
                raise ValueError(f"{each.name} is a {kind.__name__}, not a linear constraint.")
