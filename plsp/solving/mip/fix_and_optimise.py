"""A better plan, part by part: fix the setups outside one part, and let the solver settle the rest.

A part is a window of periods, or a few products over many periods. All quantities stay free throughout. Each kind of
part grows while its solves are quick, and shrinks when they are not, so the search fits itself to the instance and to
the computer.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from plsp.solving.mip import highs as solver
from plsp.solving.mip.highs import Program
from plsp.solving.mip.layout import Layout
from plsp.solving.mip.matrix import Vector
from plsp.solving.mip.options import ONE_PART
from plsp.solving.result import SolverLimits

# What one part should take, in seconds: this much, and a little more for each million entries of the matrix.
_QUICK, _QUICK_PER_MILLION = 0.3, 2.0
_GROW, _SHRINK = 1.15, 0.85
_LEAST_FAILURES = 12


@dataclass
class _Parts:
    """Chooses the parts of one kind. `size` is how many of the `count` periods or products each has."""

    count: int
    size: float
    by_product: bool
    start: int = 0
    seconds: float = 0.0
    gains: int = 0

    def next(self, layout: Layout, rng: random.Random) -> NDArray[np.bool_]:
        """The columns that are free in the next part."""
        size = min(round(self.size), self.count)
        free: NDArray[np.bool_]
        if self.by_product:
            free = np.isin(layout.ready_for, [-1, *rng.sample(range(self.count), size)])
            return free
        first = min(self.start, self.count - size) + 1
        # Windows overlap by about half, and each sweep cuts the horizon in other places.
        self.start = 0 if first + size > self.count else self.start + max(size // 2 + rng.randint(0, 1), 1)
        free = (layout.period >= first) & (layout.period < first + size)
        return free


def improve(
    program: Program,
    layout: Layout,
    values: Vector,
    limits: SolverLimits,
    patience: float,
    on_better: Callable[[Vector], bool],
) -> Vector:
    """The best solution that is found from this one.

    Args:
        program: The model.
        layout: Of its columns.
        values: A solution.
        limits: When to stop at the latest.
        patience: The seconds for which it goes on with no gain, or as long as all gains so far took, if that is more.
        on_better: Is given each better solution, and says whether that is good enough.
    """
    horizon, products = int(layout.period.max()), int(layout.ready_for.max()) + 1
    kinds = [_Parts(horizon, 4.0, by_product=False)]
    # A few products leave all sequences free. Under changeovers, that is nearly the whole problem.
    if products > 3 and not layout.has_changeovers:
        kinds.append(_Parts(products, 3.0, by_product=True))
    quick = _QUICK + _QUICK_PER_MILLION * len(program.matrix.data) / 1e6
    rng = random.Random(0)
    began = last_gain = perf_counter()
    failures = 0
    while limits.seconds_left:
        # The kinds share the time by what each has gained.
        kind = min(kinds, key=lambda each: each.seconds / (each.gains + 3))
        started = perf_counter()
        found = _best_in_part(program, layout, values, kind.next(layout, rng), limits.until(started + 4 * quick))
        seconds = perf_counter() - started
        kind.seconds += seconds
        kind.size = max(kind.size * (_GROW if seconds < quick else _SHRINK), 1.6)
        failures += 1
        if found is not None and program.cost(found) < program.cost(values) - 1e-7 * abs(program.cost(values)):
            values, last_gain, failures = found, perf_counter(), 0
            kind.gains += 1
            if on_better(values):
                break
        has_swept = failures >= max(_LEAST_FAILURES, 2 * horizon / kinds[0].size)
        if kinds[0].size >= horizon or (has_swept and perf_counter() - last_gain > max(patience, last_gain - began)):
            break
    return values


def _best_in_part(
    program: Program, layout: Layout, values: Vector, free: NDArray[np.bool_], limits: SolverLimits
) -> Vector | None:
    is_fixed = layout.is_setup & ~free
    lower, upper = (np.where(is_fixed, np.round(values), own) for own in (program.lower, program.upper))
    highs, scale = program.load(lower, upper, limits.threads, ONE_PART | {"time_limit": limits.seconds_left})
    highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
    solver.run(highs, limits, scale)
    found = solver.solution_in(highs)
    if found is None or program.cost(found) >= program.cost(values) - 1e-7 * abs(program.cost(values)):
        return None
    return program.settled(found, limits.threads)
