"""A docplex model. CPLEX itself is not needed."""

from typing import Any

from docplex.mp.constr import LinearConstraint, RangeConstraint
from docplex.mp.model import Model

from scenarios.check.libraries.linear_model import Linear, LinearModel, NotLinear, refuse_any

_SENSES = {"LE": "<", "GE": ">", "EQ": "="}


def read(model: Any) -> LinearModel | None:
    """None for anything but a model of `docplex.mp`."""
    return _DocplexModel(model) if isinstance(model, Model) else None


class _DocplexModel(LinearModel):
    def __init__(self, model: Any) -> None:
        super().__init__()
        kinds = [variable.cplex_typecode for variable in model.iter_variables()]
        refuse_any(
            {
                "special ordered sets": model.number_of_sos,
                "several objectives": model.has_multi_objective(),
                "semi-continuous variables": sum(kind in "SN" for kind in kinds),
            }
        )
        for variable, kind in zip(model.iter_variables(), kinds, strict=True):
            self.add_column(
                variable.lp_name if variable.name is None else variable.name,
                variable.lb,
                variable.ub,
                kind != "C",
                key=variable.index,
            )
        for constraint in (
            *model.iter_constraints(),
            *model.iter_lazy_constraints(),
            *model.iter_user_cut_constraints(),
        ):
            if isinstance(constraint, RangeConstraint):
                self.add_row(constraint.name or "", self.linear(constraint.expr), constraint.lb, constraint.ub)
            elif isinstance(constraint, LinearConstraint):
                body = self.linear(constraint.left_expr).minus(self.linear(constraint.right_expr))
                self.add_comparison(constraint.name or "", body, _SENSES[constraint.sense.name])
            else:
                raise NotLinear(f"it has a {type(constraint).__name__}")
        self.objective = self.linear(model.objective_expr)
        self.is_minimised = model.is_minimized()

    def _expression(self, expression: Any) -> Linear:
        if expression.is_quad_expr():
            raise NotLinear("it has quadratic terms")
        expression = expression.to_linear_expr()
        pairs = ((variable.index, factor) for variable, factor in expression.iter_terms())
        return self.by_key(pairs, expression.get_constant())
