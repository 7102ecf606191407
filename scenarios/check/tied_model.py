"""A user's Pyomo model as a matrix, linked to the cells of the plan that it describes.

The user's quantity for a product and period may be any linear expression. So the model gets one more variable for each
cell of the plan, and an equation that ties the two together. A cell is then a column of the matrix, which can be read,
priced or fixed.
"""

import random
from collections.abc import Mapping
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from plsp.caller import option
from plsp.errors import InputError
from plsp.instance import Instance
from plsp.models.formulation import BuiltModel
from plsp.plan import Plan, Row
from plsp.solving.mip.highs import Program
from plsp.solving.mip.matrix import FalseConstraint, Vector
from scenarios.check.builders import terms


class Cell(NamedTuple):
    """A cell of a plan, such as the `quantity` of product A in period 2."""

    heading: str
    product: str
    period: int


def link(built: BuiltModel, names: Mapping[str, str], instance: Instance) -> "TiedModel":
    """Compile a model, and leave it as it was. `names` has its component for each column of a plan.

    A constraint that has only constants in it, and is false, raises `FalseConstraint`.
    """
    model = built.pyomo
    if built.read_plan is not None:
        names = {"quantity": names["quantity"]}  # It states the rest of its plan itself, with the order of the lots.
    term_of = {
        Cell(heading, product, period): term
        for heading, name in names.items()
        for (product, period), term in terms(model, name, instance).items()
    }
    block = pyo.Block(concrete=True)
    model.add_component("_plsp_plan", block)
    try:
        block.cell = pyo.Var(range(len(term_of)))
        equations = [block.cell[i] == term for i, term in enumerate(term_of.values())]
        block.link = pyo.Constraint(range(len(term_of)), rule=equations)
        program = Program(model)
    except FalseConstraint:
        raise
    except Exception as error:
        cause = str(error).rstrip(".")
        raise InputError(
            f"the model cannot be read as a linear MIP: {cause}. For another solver, check it with {option('command')}."
        ) from None
    finally:
        model.del_component(block)
    position = {id(variable): column for column, variable in enumerate(program.columns)}
    column_of = {cell: position[id(block.cell[i])] for i, cell in enumerate(term_of)}
    return TiedModel(instance, built, program, block, column_of)


class TiedModel:
    """A compiled model, and the column of its matrix that holds each cell of its plan."""

    def __init__(
        self, instance: Instance, built: BuiltModel, program: Program, our_block: Any, column_of: dict[Cell, int]
    ) -> None:
        self.instance = instance
        self.program = program
        # Pyomo's rows refer to their model only weakly. Without this, a garbage collection would take their names.
        self._built = built
        self._our_block = our_block
        self._column_of = column_of
        self._quantities = {cell: column for cell, column in column_of.items() if cell.heading == "quantity"}
        setup_cells = [column for cell, column in column_of.items() if cell.heading in ("setup", "setup_time")]
        # The user's variables that the plan's setup flags and setup times are made of.
        self._setup_variables = program.matrix.sharing_a_row_with(setup_cells)

    def constraint_families(self) -> list[list[int]]:
        """The rows of each of the user's Constraint components. Our linking equations are left out."""
        families: dict[int, list[int]] = {}
        for index, row in enumerate(self.program.rows):
            if row.parent_block() is not self._our_block:
                families.setdefault(id(row.parent_component()), []).append(index)
        return list(families.values())

    def with_costs(self, costs: Vector) -> Program:
        """A copy with another objective, whose bounds may be changed freely."""
        program = copy(self.program)
        program.costs = costs
        program.lower = program.lower.copy()
        program.upper = program.upper.copy()
        return program

    def with_random_costs(self, rng: random.Random) -> Program:
        """A probe: a copy whose objective pushes each quantity, and each bounded variable, up or down at random."""
        program = self.with_costs(np.zeros(len(self.program.costs)))
        push_on_bounded = rng.choice((0.0, 0.1, 1.0))
        share_pushed_up = rng.choice((0.5, 0.8, 1.0))
        width = program.upper - program.lower
        for column in np.flatnonzero(np.isfinite(width) & (width > 0)).tolist():
            program.costs[column] = push_on_bounded * rng.uniform(-1, 1) / width[column]
        length = max(self.instance.period_lengths) or 1.0
        for cell, column in self._quantities.items():
            product = self.instance.product(cell.product)
            # A lot is weighed by the share of a period that it takes, so that its units do not matter.
            program.costs[column] = (rng.random() - share_pushed_up) * product.unit_time / length
            # A model that has lost its capacity limit would otherwise be unbounded.
            program.upper[column] = 10 * length / product.unit_time + sum(product.demand)
            program.lower[column] = -program.upper[column]
        return program

    def with_quantities_of(self, plan: Plan) -> Program:
        """A copy whose quantities are fixed to those of a plan."""
        program = self.with_costs(self.program.costs)
        for cell, column in self._quantities.items():
            units = sum(row.quantity for row in plan.rows if row.product == cell.product and row.period == cell.period)
            program.lower[column] = units - 1e-8
            program.upper[column] = units + 1e-8
        return program

    def plan(self, solution: Vector) -> Plan:
        """The plan at a solution, claimed at the least that the model would charge for its integers and quantities."""
        values = self._without_waste(solution)
        if self._built.read_plan is not None:
            self.program.store(values)
            return self._built.read_plan()
        rows = []
        for period in self.instance.periods:
            for product in self.instance.products:
                cells: dict[str, Any] = {
                    cell.heading: _rounded(values[column])
                    for cell, column in self._column_of.items()
                    if cell.product == product.name and cell.period == period
                }
                rows.append(Row(period, product.name, **cells))
        return Plan(tuple(rows), _rounded(self.program.cost(values)))

    def _without_waste(self, solution: Vector) -> Vector:
        """The cheapest solution with the same quantities and integers, except that setup flags may fall.

        A model may leave a setup flag, a setup time or a stock free to be needlessly large. A tiny extra cost on every
        cell of the plan brings those down too.
        """
        program = self.with_costs(self.program.costs.copy())
        largest_cost = np.abs(program.costs).max() or 1.0
        program.costs[list(self._column_of.values())] += 1e-5 * largest_cost
        fixed = list(self._quantities.values())
        program.lower[fixed] = program.upper[fixed] = solution[fixed]
        least = program.settled(solution, may_fall=self._setup_variables)
        return solution if least is None else least


def _rounded(value: float) -> float:
    return round(value, 9) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
