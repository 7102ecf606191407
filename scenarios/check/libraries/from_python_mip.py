"""A python-mip model. That library cannot list its special ordered sets, so the check does not see any."""

from typing import Any

import mip

from scenarios.check.libraries.linear_model import Linear, LinearModel


def read(model: Any) -> LinearModel | None:
    """None for anything but a model."""
    return _MipModel(model) if isinstance(model, mip.Model) else None


class _MipModel(LinearModel):
    def __init__(self, model: Any) -> None:
        super().__init__()
        self._model = model  # Its variables are of no use once it is gone.
        for variable in model.vars:
            self.add_column(variable.name, variable.lb, variable.ub, variable.var_type != mip.CONTINUOUS, variable.idx)
        for constraint in model.constrs:
            expression = constraint.expr
            self.add_comparison(constraint.name, self._expression(expression), expression.sense)
        self.objective = self.by_key(((each.idx, each.obj) for each in model.vars), model.objective_const)
        self.is_minimised = model.sense == mip.MINIMIZE

    def _expression(self, expression: Any) -> Linear:
        if isinstance(expression, mip.Var):
            return self.by_key([(expression.idx, 1.0)])
        return self.by_key(((variable.idx, factor) for variable, factor in expression.expr.items()), expression.const)
