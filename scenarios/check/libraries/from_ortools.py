"""An OR-Tools model: of pywraplp, of the model builder, or of MathOpt."""

from typing import Any

from scenarios.check.libraries.linear_model import Linear, LinearModel, NotLinear, refuse_any


def read(model: Any) -> LinearModel | None:
    """None for anything but a model. Each of the three is imported only by those who use it."""
    if hasattr(model, "ExportModelToProto"):
        return _Pywraplp(model)
    if hasattr(model, "export_to_proto"):
        return _ModelBuilder(model)
    if hasattr(model, "export_model"):
        return _MathOpt(model)
    if hasattr(model, "new_int_var"):
        raise NotLinear("it is a CP-SAT model")
    return None


class _FromProto(LinearModel):
    def _fill(self, proto: Any) -> None:
        refuse_any(
            {
                "indicator or other general constraints": len(proto.general_constraint),
                "quadratic terms": proto.HasField("quadratic_objective"),
            }
        )
        for index, each in enumerate(proto.variable):
            self.add_column(each.name or f"x{index}", each.lower_bound, each.upper_bound, each.is_integer, key=index)
        for each in proto.constraint:
            body = self.by_key(zip(each.var_index, each.coefficient, strict=True))
            self.add_row(each.name, body, each.lower_bound, each.upper_bound)
        costs = (each.objective_coefficient for each in proto.variable)
        self.objective = self.by_key(enumerate(costs), proto.objective_offset)
        self.is_minimised = not proto.maximize


class _Pywraplp(_FromProto):
    def __init__(self, solver: Any) -> None:
        from ortools.linear_solver import linear_solver_pb2

        super().__init__()
        self._solver = solver  # Its variables are of no use once it is gone.
        proto = linear_solver_pb2.MPModelProto()
        solver.ExportModelToProto(proto)
        self._fill(proto)

    def _expression(self, expression: Any) -> Linear:
        # The constant is listed under a key that is no variable.
        terms = (expression + 0).GetCoeffs().items()
        pairs = ((key.index(), factor) for key, factor in terms if hasattr(key, "index"))
        return self.by_key(pairs, sum(factor for key, factor in terms if not hasattr(key, "index")))


class _ModelBuilder(_FromProto):
    def __init__(self, model: Any) -> None:
        super().__init__()
        self._model = model
        self._fill(model.export_to_proto())

    def _expression(self, expression: Any) -> Linear:
        from ortools.linear_solver.python import model_builder_helper

        flat = model_builder_helper.FlatExpr(expression)
        return self.by_key(zip((variable.index for variable in flat.vars), flat.coeffs, strict=True), flat.offset)


class _MathOpt(LinearModel):
    def __init__(self, model: Any) -> None:
        super().__init__()
        proto = model.export_model()
        refuse_any(
            {
                "quadratic terms": len(proto.quadratic_constraints)
                + len(proto.objective.quadratic_coefficients.row_ids),
                "indicator constraints": len(proto.indicator_constraints),
                "several objectives": len(proto.auxiliary_objectives),
            }
        )
        for each in model.variables():
            self.add_column(each.name or f"x{each.id}", each.lower_bound, each.upper_bound, each.integer, key=each.id)
        for each in model.linear_constraints():
            body = self.by_key((term.variable.id, term.coefficient) for term in each.terms())
            self.add_row(each.name, body, each.lower_bound, each.upper_bound)
        self.objective = self.linear(model.objective.as_linear_expression())
        self.is_minimised = not model.objective.is_maximize

    def _expression(self, expression: Any) -> Linear:
        from ortools.math_opt.python import mathopt

        flat = mathopt.as_flat_linear_expression(expression)
        return self.by_key(((variable.id, factor) for variable, factor in flat.terms.items()), flat.offset)
