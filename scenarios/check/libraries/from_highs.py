"""A highspy model."""

from typing import Any

import highspy

from scenarios.check.libraries.linear_model import Linear, LinearModel, refuse_any

_Kind = highspy.HighsVarType


def read(model: Any) -> LinearModel | None:
    """None for anything but a `Highs`."""
    return HighsModel(model) if isinstance(model, highspy.Highs) else None


class HighsModel(LinearModel):
    """The model that a solver holds."""

    def __init__(self, highs: Any) -> None:
        super().__init__()
        highs.ensureRowwise()
        lp = highs.getLp()
        kinds = list(lp.integrality_) or [_Kind.kContinuous] * lp.num_col_
        refuse_any(
            {
                "quadratic terms": highs.getHessianNumNz(),
                "semi-continuous variables": sum(kind in (_Kind.kSemiContinuous, _Kind.kSemiInteger) for kind in kinds),
            }
        )
        names, row_names = dict(enumerate(lp.col_names_)), dict(enumerate(lp.row_names_))
        for index, (lower, upper, kind) in enumerate(zip(lp.col_lower_, lp.col_upper_, kinds, strict=True)):
            self.add_column(names.get(index) or f"x{index}", lower, upper, kind == _Kind.kInteger, key=index)
        starts, indices, data = list(lp.a_matrix_.start_), list(lp.a_matrix_.index_), list(lp.a_matrix_.value_)
        for index, (lower, upper) in enumerate(zip(lp.row_lower_, lp.row_upper_, strict=True)):
            start, end = starts[index : index + 2]
            body = self.by_key(zip(indices[start:end], data[start:end], strict=True))
            self.add_row(row_names.get(index, ""), body, lower, upper)
        self.objective = self.by_key(enumerate(lp.col_cost_), lp.offset_)
        self.is_minimised = lp.sense_ == highspy.ObjSense.kMinimize

    def _expression(self, expression: Any) -> Linear:
        expression = 1.0 * expression
        return self.by_key(zip(expression.idxs, expression.vals, strict=True), expression.constant or 0.0)
