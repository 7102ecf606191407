"""A machine's periods, where no setup depends on the product before it.

The order of the runs between the first and the last then does not matter. Nor does a product need two inner setups in
one period, since its lots could be joined. So each product that is `ready` in a period has one role:

- it is `alone`, with no inner setup at all;
- it is `first`, or `last`, or lies between those;
- it is at `both_ends`, as in A, B, A. Its second setup is then carried into the next period.

`ready`, `kept` and `both_ends` are binary. `first` and `last` need to be only where minimum lots tell runs apart.
Otherwise they may be shared among several products where no setup is kept, and any of those can take the role.
"""

import plsp.models.lazy_pyomo as pyo
from plsp.models.formulation import Model, Term
from plsp.models.linked.plant import Line
from plsp.models.network import COLD


def add(b: Model, line: Line) -> None:
    """Give a machine's block its variables and constraints, and the expressions that `walks` gives too."""
    J, T = line.products, line.periods
    at_an_end = pyo.Binary if line.min_lot else pyo.UnitInterval
    b.ready = pyo.Var(J, T, within=pyo.Binary)  # The machine has the product's setup at some time in the period.
    b.kept = pyo.Var(line.states, T, within=pyo.Binary)  # It comes from the period before, with no boundary setup.
    b.first = pyo.Var(line.states, T, within=at_an_end)
    b.last = pyo.Var(line.states, T, within=at_an_end)
    b.alone = pyo.Var(line.states, T, within=pyo.UnitInterval)
    b.both_ends = pyo.Var(J, T, within=pyo.Binary)
    b.several = pyo.Var(T, within=pyo.UnitInterval)  # No product is alone.
    _one_at_each_end(b, line)
    _keep_the_setup(b, line)
    _one_role_each(b, line)
    if line.start == COLD:
        _stay_cold(b, line)

    b.inner = pyo.Expression(J, T, rule=lambda b, j, t: b.ready[j, t] - b.first[j, t] + b.both_ends[j, t])
    time = {j: line.setup(COLD, j)[0] for j in J}
    b.inner_time = pyo.Expression(J, T, rule=lambda b, j, t: time[j] * b.inner[j, t])
    b.boundary_time = pyo.Expression(J, T, rule=lambda b, j, t: time[j] * (b.first[j, t] - b.kept[j, t]))
    setups = (line.setup(COLD, j)[1] * (b.ready[j, t] - b.kept[j, t] + b.both_ends[j, t]) for j in J for t in T)
    b.setup_cost = pyo.Expression(expr=pyo.quicksum(setups))


def _one_at_each_end(b: Model, line: Line) -> None:
    @b.Constraint(line.periods)
    def one_first(b: Model, t: int) -> Term:
        """(L1) A period has one first product..."""
        return pyo.quicksum(b.first[j, t] for j in line.states) == 1

    @b.Constraint(line.periods)
    def one_last(b: Model, t: int) -> Term:
        """(L1) ...and one last."""
        return pyo.quicksum(b.last[j, t] for j in line.states) == 1


def _keep_the_setup(b: Model, line: Line) -> None:
    @b.Constraint(line.states, line.periods)
    def kept_was_last(b: Model, j: str, t: int) -> Term:
        """(L2) A setup is kept only from the end of the period before..."""
        return b.kept[j, t] <= line.was_last(b, j, t)

    @b.Constraint(line.products, line.periods)
    def kept_is_first(b: Model, j: str, t: int) -> Term:
        """(L2) ...to the start of this one."""
        return b.kept[j, t] <= b.first[j, t]


def _one_role_each(b: Model, line: Line) -> None:
    J, T = line.products, line.periods

    @b.Constraint(J, T)
    def alone_is_first(b: Model, j: str, t: int) -> Term:
        """(L3) A product that is alone, or at both ends, is first..."""
        return b.alone[j, t] + b.both_ends[j, t] <= b.first[j, t]

    @b.Constraint(J, T)
    def alone_is_last(b: Model, j: str, t: int) -> Term:
        """(L3) ...and last."""
        return b.alone[j, t] + b.both_ends[j, t] <= b.last[j, t]

    @b.Constraint(J, T)
    def ends_are_ready(b: Model, j: str, t: int) -> Term:
        """(L4) In no other way is it both, and whatever is at an end is ready."""
        return b.first[j, t] + b.last[j, t] - b.alone[j, t] - b.both_ends[j, t] <= b.ready[j, t]

    @b.Constraint(T)
    def alone_or_several(b: Model, t: int) -> Term:
        """(L5) A period has one product alone, or several."""
        return pyo.quicksum(b.alone[j, t] for j in line.states) + b.several[t] == 1

    @b.Constraint(J, T)
    def others_need_several(b: Model, j: str, t: int) -> Term:
        """(L5) Only among several is a product ready without being alone."""
        return b.ready[j, t] - b.alone[j, t] <= b.several[t]

    @b.Constraint(T)
    def several_are_two(b: Model, t: int) -> Term:
        """(L5) Several means at least two."""
        return pyo.quicksum(b.ready[j, t] - b.alone[j, t] for j in J) >= 2 * b.several[t]


def _stay_cold(b: Model, line: Line) -> None:
    @b.Constraint(("first", "last", "alone"), line.periods)
    def cold_throughout(b: Model, role: str, t: int) -> Term:
        """A machine's first setup is a boundary setup, so it is cold for a whole period or not at all."""
        return b.component(role)[COLD, t] == b.kept[COLD, t]
