"""A gurobipy model. It is never solved by Gurobi, so the size limit of the free licence does not matter."""

from typing import Any

import gurobipy

from scenarios.check.libraries.linear_model import Linear, LinearModel, NotLinear, refuse_any


def read(model: Any) -> LinearModel | None:
    """None for anything but a model."""
    return _GurobiModel(model) if isinstance(model, gurobipy.Model) else None


class _GurobiModel(LinearModel):
    def __init__(self, model: Any) -> None:
        super().__init__()
        self._model = model  # Its variables are of no use once it is gone.
        model.update()
        variables, constraints = model.getVars(), model.getConstrs()
        names, lower, upper, kinds, costs = (
            model.getAttr(key, variables) for key in ("VarName", "LB", "UB", "VType", "Obj")
        )
        refuse_any(
            {
                "quadratic terms": model.NumQNZs + model.NumQConstrs,
                "indicator or other general constraints": model.NumGenConstrs,
                "special ordered sets": model.NumSOS,
                "a piecewise-linear objective": model.NumPWLObjVars,
                "several objectives": model.IsMultiObj,
                "semi-continuous variables": sum(kind in "SN" for kind in kinds),
            }
        )
        for index, kind in enumerate(kinds):
            bounds = (max(lower[index], 0), min(upper[index], 1)) if kind == "B" else (lower[index], upper[index])
            self.add_column(names[index], *bounds, integer=kind != "C", key=index)
        for constraint in constraints:
            body = self._expression(model.getRow(constraint))
            self.add_comparison(constraint.ConstrName, body, constraint.Sense, constraint.RHS)
        self.objective = Linear(dict(enumerate(costs)), model.ObjCon)
        self.is_minimised = model.ModelSense == gurobipy.GRB.MINIMIZE

    def _expression(self, expression: Any) -> Linear:
        if isinstance(expression, gurobipy.MVar | gurobipy.MLinExpr):
            expression = expression.item()
        if isinstance(expression, gurobipy.Var):
            expression = 1 * expression
        if not isinstance(expression, gurobipy.LinExpr):
            raise NotLinear(f"a {type(expression).__name__} is no linear expression")
        pairs = ((expression.getVar(i).index, expression.getCoeff(i)) for i in range(expression.size()))
        return self.by_key(pairs, expression.getConstant())
