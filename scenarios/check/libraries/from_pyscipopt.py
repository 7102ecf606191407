"""A PySCIPOpt model, as it was stated, even if it has been solved since."""

from typing import Any

import pyscipopt

from scenarios.check.libraries.linear_model import Linear, LinearModel, NotLinear


def read(model: Any) -> LinearModel | None:
    """None for anything but a model."""
    return _ScipModel(model) if isinstance(model, pyscipopt.Model) else None


class _ScipModel(LinearModel):
    def __init__(self, model: Any) -> None:
        super().__init__()
        self._model = model  # Its variables are of no use once it is gone.
        model.freeTransform()
        variables = model.getVars()
        for variable in variables:
            is_integer = variable.vtype() in ("BINARY", "INTEGER")
            self.add_column(
                variable.name, variable.getLbOriginal(), variable.getUbOriginal(), is_integer, variable.ptr()
            )
        for constraint in model.getConss():
            if not constraint.isLinear():
                raise NotLinear(f"{constraint.name} is a constraint of the kind {constraint.getConshdlrName()}")
            keys = [variable.ptr() for variable in model.getConsVars(constraint) or ()]
            body = self.by_key(zip(keys, model.getConsVals(constraint) or (), strict=True))
            self.add_row(constraint.name, body, model.getLhs(constraint), model.getRhs(constraint))
        self.objective = self.by_key(((each.ptr(), each.getObj()) for each in variables), model.getObjoffset())
        self.is_minimised = model.getObjectiveSense() == "minimize"

    def _expression(self, expression: Any) -> Linear:
        if not isinstance(expression, pyscipopt.Expr) or expression.degree() > 1:
            raise NotLinear(f"{expression} is not linear")
        terms = expression.terms.items()
        pairs = ((term[0].ptr(), factor) for term, factor in terms if len(term))
        return self.by_key(pairs, sum(factor for term, factor in terms if not len(term)))
