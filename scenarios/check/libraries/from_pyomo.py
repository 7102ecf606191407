"""A Pyomo model."""

from typing import Any

import pyomo.environ as pyo
from pyomo.repn.linear import LinearRepnVisitor

from plsp.errors import InputError, quoted, suggestion
from plsp.solving.mip.matrix import linear_form
from scenarios.check.libraries.linear_model import Linear, LinearModel, NotLinear


def read(model: Any) -> LinearModel | None:
    """None for anything but a concrete model. A false constraint on constants raises `FalseConstraint`."""
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        return None
    return PyomoModel(model)


class PyomoModel(LinearModel):
    """Its columns and rows are Pyomo's own objects."""

    def __init__(self, model: Any) -> None:
        super().__init__()
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError("the model needs exactly one active objective, which minimises the cost. Give it that.")
        # Pyomo's rows refer to their model only weakly. Without this, a garbage collection would take their names.
        self._model = model
        self._walker = LinearRepnVisitor({})
        form = linear_form(model)
        for variable in form.columns:
            self._add(variable)
        starts, indices, data = (each.tolist() for each in form.matrix)
        for row, start, end, lower, upper in zip(
            form.rows, starts[:-1], starts[1:], form.row_lower.tolist(), form.row_upper.tolist(), strict=True
        ):
            self.add_row(row, Linear(dict(zip(indices[start:end], data[start:end], strict=True))), lower, upper)
        self.objective = Linear(dict(enumerate(form.costs.tolist())), form.offset)
        self.is_minimised = objectives[0].is_minimizing()

    def component(self, name: str) -> Any:
        """A Var or an Expression."""
        component = self._model.find_component(name) if name.replace(".", "_").isidentifier() else None
        if getattr(component, "ctype", None) not in (pyo.Var, pyo.Expression):
            known = [each.name for each in self._model.component_objects((pyo.Var, pyo.Expression))]
            raise InputError(f"the model has no Var or Expression {quoted(name)}. {suggestion(name, known)}")
        return component

    def _expression(self, expression: Any) -> Linear:
        form = self._walker.walk_expression(expression)
        if form.nonlinear is not None:
            raise NotLinear(f"{expression} is not linear")
        for key in form.linear:
            if not self.has_key(key):
                self._add(self._walker.var_map[key])
        return self.by_key(form.linear.items(), form.constant)

    def _add(self, variable: Any) -> None:
        self.add_column(variable, variable.lb, variable.ub, variable.is_integer(), key=id(variable))
