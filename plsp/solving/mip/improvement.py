"""Better plans from a first one, before the proof: beam search and fix-and-optimise take turns while they gain."""

from collections.abc import Callable
from time import perf_counter

from plsp.solving.mip import beam, fix_and_optimise
from plsp.solving.mip.highs import Program
from plsp.solving.mip.layout import Layout
from plsp.solving.mip.matrix import Vector
from plsp.solving.result import SolverLimits

_WIDTHS = (4, 12, 36)
# A beam search is begun only if it should take at most this share of the time that is left, and so many seconds.
_FOR_ONE_BEAM, _LONGEST_BEAM = 0.5, 60.0
# Fix-and-optimise goes on with no gain for the time of so many dives, and at most so many seconds.
_PATIENCE, _LONGEST_PATIENCE = 3, 20.0


def improved(
    program: Program,
    layout: Layout,
    values: Vector,
    limits: SolverLimits,
    dive_seconds: float,
    is_done: Callable[[Vector], bool],
) -> Vector:
    """The best solution that is found from this one.

    Args:
        program: The model.
        layout: Of its columns.
        values: A solution.
        limits: When to stop at the latest.
        dive_seconds: What the first solution took. It tells how hard the model is, on this computer.
        is_done: Is given each better solution, and says whether that is good enough.
    """
    patience = min(_PATIENCE * dive_seconds, _LONGEST_PATIENCE)
    seconds_per_width = 0.8 * dive_seconds
    searched_around = None
    for width in _WIDTHS:
        at_first = values
        for backwards in (False, True):
            if width * seconds_per_width < min(_FOR_ONE_BEAM * limits.seconds_left, _LONGEST_BEAM):
                began = perf_counter()
                own_limits = limits.until(began + 2.5 * width * seconds_per_width + 0.2)
                found = beam.search(program, layout, width, backwards, program.cost(values), own_limits)
                seconds_per_width = (perf_counter() - began) / width
                if found is not None and program.cost(found) < program.cost(values):
                    values = found
                    if is_done(values):
                        return values
        if values is not searched_around:
            values = searched_around = fix_and_optimise.improve(program, layout, values, limits, patience, is_done)
        if values is at_first or is_done(values):
            break
    return values
