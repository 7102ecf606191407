"""From a built model to an outcome."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from plsp.models.formulation import BuiltModel
from plsp.solving.mip.highs import NO_HEURISTICS, Program
from plsp.solving.result import Outcome, SolverLimits
from plsp.solving.starting_plan import starting_setups

# Up to this many setups to choose from, the search is likely to run to its end.
_SMALL = 3000
# On a large model, presolve would spend the whole time limit on probing, deaf to Ctrl-C, and the simplex method
# would not get to a first bound.
_LARGE: dict[str, object] = {"presolve_rule_off": 1 << 15, "mip_lp_solver": "ipm"}
# With a good start, what is left is the proof. Its tree is small, so work that only pays in a large one is left out.
PROVING = NO_HEURISTICS | {
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_heuristic_effort": 0.0,
    "mip_find_analytic_centre": False,
}


def with_highs(built: BuiltModel, program: Program, limits: SolverLimits) -> Outcome:
    """The paper's models run on HiGHS's defaults. The flow model gets a starting plan."""
    if built.setup_choices is None:
        return program.solve(limits, {})
    setups = starting_setups(built, limits)
    start = None if setups is None else program.completed(setups, limits.threads)
    if built.setup_choices > _SMALL:
        return program.solve(limits, _LARGE, start)
    if start is None:
        return program.solve(limits, {})
    return program.solve(limits, PROVING, start)


@contextmanager
def stop_on_ctrl_c(limits: SolverLimits) -> Iterator[None]:
    """Let the first Ctrl-C end the search with its best plan. A second one aborts as usual."""
    is_ours = threading.current_thread() is threading.main_thread()
    if not is_ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def on_signal(*_: object) -> None:
        limits.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, on_signal)
    limits.catches_ctrl_c = True
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
