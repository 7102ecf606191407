"""A user's model, linked to the cells of the plan that it describes.

The user's quantity for a product and period may be any linear expression. So the model gets one more variable for each
cell of the plan, and an equation that ties the two together. A cell is then a column of the matrix, which can be read,
priced or fixed.
"""

import random
from collections.abc import Callable, Mapping
from copy import copy
from typing import Any

import numpy as np

from plsp.instance import Instance
from plsp.plan import Plan, Row
from plsp.solving.mip.highs import Program
from plsp.solving.mip.matrix import Vector
from scenarios.check.cells import Cell
from scenarios.check.libraries.linear_model import Linear, LinearModel


class TiedModel:
    """A model, and the column of its matrix that holds each cell of its plan.

    Args:
        instance: What the model was built for.
        model: It gets our columns and rows.
        terms: The expression for each cell.
        read_plan: For a built-in model that states its plan itself, at its variables' values.

    Attributes:
        own_rows: How many rows are the user's. Ours follow.
    """

    def __init__(
        self, instance: Instance, model: LinearModel, terms: Mapping[Cell, Linear], read_plan: Callable[[], Plan] | None
    ) -> None:
        self.instance, self.model, self._read_plan = instance, model, read_plan
        self.own_rows = len(model.rows)
        self._column_of = {cell: model.add_column(str(cell), None, None) for cell in terms}
        for cell, term in terms.items():
            model.add_row(str(cell), Linear(term.terms | {self._column_of[cell]: -1.0}, term.constant), 0, 0)
        self.program = model.program()
        self._quantities = {cell: column for cell, column in self._column_of.items() if cell.heading == "quantity"}
        # The user's variables that the plan's setup flags and setup times are made of.
        self._setup_variables = sorted(
            {column for cell, term in terms.items() if cell.heading in ("setup", "setup_time") for column in term.terms}
        )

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
            leeway = 1e-8 + 1e-11 * units
            program.lower[column], program.upper[column] = units - leeway, units + leeway
        return program

    def plan(self, solution: Vector) -> Plan:
        """The plan at a solution, claimed at the least that the model would charge for its integers and quantities."""
        values = self._without_waste(solution)
        if self._read_plan is not None:
            self.program.store(values)
            return self._read_plan()
        stated: dict[tuple[int, str], dict[str, Any]] = {
            (period, product.name): {} for period in self.instance.periods for product in self.instance.products
        }
        for cell, column in self._column_of.items():
            stated[cell.period, cell.product][cell.heading] = _rounded(values[column])
        rows = tuple(Row(*place, **cells) for place, cells in stated.items())
        return Plan(rows, _rounded(self.program.cost(values)), notes=self.model.notes)

    def _without_waste(self, solution: Vector) -> Vector:
        """The cheapest solution with the same quantities and integers, except that setup flags may fall.

        A model may leave a setup flag, a setup time or a stock free to be needlessly large. A tiny extra cost on every
        cell of the plan brings those down too.
        """
        program = self.with_costs(self.program.costs.copy())
        prices = np.abs(program.costs[program.costs != 0])
        program.costs[list(self._column_of.values())] += 1e-2 * prices.min() if prices.size else 1.0
        fixed = list(self._quantities.values())
        program.lower[fixed] = program.upper[fixed] = solution[fixed]
        least = program.settled(solution, may_fall=self._setup_variables)
        return solution if least is None else least


def _rounded(value: float) -> float:
    return round(value, 9) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
