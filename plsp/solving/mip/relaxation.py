"""The linked model's LP relaxation, kept in a solver while its setups are settled one by one."""

from math import inf
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from plsp.solving.mip.highs import Program
from plsp.solving.mip.layout import Layout
from plsp.solving.mip.matrix import Vector
from plsp.solving.result import SolverLimits

# From so many rows on, the interior-point method gets to the first optimum sooner.
_MANY_ROWS = 10_000


class Relaxation:
    """Each solve starts from the last basis, and so takes milliseconds.

    Attributes:
        setups: The columns that say which setups happen.
        lower: The columns' lower bounds as they are now.
        upper: Their upper bounds.
    """

    def __init__(self, program: Program, layout: Layout, limits: SolverLimits, **options: object) -> None:
        self._program, self._layout, self._limits = program, layout, limits
        self.setups = np.flatnonzero(layout.is_setup)
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        is_large = len(program.rows) > _MANY_ROWS
        options["solver"] = "ipm" if is_large else "simplex"
        self.highs, self._scale = program.load(self.lower, self.upper, limits.threads, options, relaxed=True)
        if is_large and limits.catches_ctrl_c:
            self.highs.cbSimplexInterrupt += self._on_iteration
            self.highs.cbIpmInterrupt += self._on_iteration

    def solve(self) -> float:
        """The optimum; inf if there is none, or no time to find it."""
        # HiGHS adds up the time of all its runs.
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + self._limits.seconds_left)
        self.highs.run()
        self.highs.setOptionValue("solver", "simplex")
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return inf
        return float(self.highs.getObjectiveValue()) * self._scale

    def values(self) -> Vector:
        """Those of the last solve."""
        return np.array(self.highs.getSolution().col_value)

    def bound(self, column: int, lower: float, upper: float) -> None:
        """Set one column's bounds."""
        self.lower[column], self.upper[column] = lower, upper
        self.highs.changeColBounds(column, lower, upper)

    def fractional(self, values: Vector) -> NDArray[np.int64]:
        """The setups that are not settled yet."""
        return self.setups[np.abs(values[self.setups] - np.round(values[self.setups])) > 1e-6]

    def first_to_settle(self, columns: NDArray[np.int64]) -> NDArray[np.int64]:
        """Which products are made comes first, and how they follow each other only after that."""
        ready = columns[self._layout.ready_for[columns] >= 0]
        return ready if ready.size else columns

    def solution_with(self, values: Vector, seconds: float) -> Vector | None:
        """The best solution with these settled setups. Only whole batches are left to search for."""
        program, limits = self._program, self._limits
        lower, upper = (
            np.where(self._layout.is_setup, np.round(values), own) for own in (program.lower, program.upper)
        )
        return program.best_within(lower, upper, limits.threads, min(limits.seconds_left, seconds))

    def _on_iteration(self, event: Any) -> None:
        event.interrupt(self._limits.interrupted)
