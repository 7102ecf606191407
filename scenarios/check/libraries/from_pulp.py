"""A PuLP problem."""

from typing import Any

import pulp

from scenarios.check.libraries.linear_model import Linear, LinearModel, refuse_any

_SENSES = {pulp.LpConstraintLE: "<", pulp.LpConstraintGE: ">", pulp.LpConstraintEQ: "="}


def read(model: Any) -> LinearModel | None:
    """None for anything but a problem."""
    return _PulpModel(model) if isinstance(model, pulp.LpProblem) else None


class _PulpModel(LinearModel):
    def __init__(self, problem: Any) -> None:
        super().__init__()
        refuse_any({"special ordered sets": len(problem.sos1) + len(problem.sos2)})
        # PuLP is changing this from a dict to a method.
        constraints = problem.constraints() if callable(problem.constraints) else problem.constraints.values()
        for constraint in constraints:
            self.add_comparison(constraint.name or "", self._expression(constraint), _SENSES[constraint.sense])
        self.objective = self.linear(0 if problem.objective is None else problem.objective)
        self.is_minimised = problem.sense == pulp.LpMinimize

    def _expression(self, expression: Any) -> Linear:
        """A problem has only the variables that turn up in it."""
        if isinstance(expression, pulp.LpVariable):
            expression = 1 * expression
        for variable, _ in expression.items():
            if not self.has_key(id(variable)):
                is_integer = variable.cat != pulp.LpContinuous
                self.add_column(variable.name, variable.lowBound, variable.upBound, is_integer, key=id(variable))
        return self.by_key(((id(variable), factor) for variable, factor in expression.items()), expression.constant)
