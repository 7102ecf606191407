"""Whether the machine can meet all demand under no rule at all. It only says why an instance is infeasible."""

from itertools import product

import plsp.models.lazy_pyomo as pyo
from plsp.models.common import new_model
from plsp.models.formulation import Model, Term
from plsp.models.scaled import ScaledInstance


def build(d: ScaledInstance) -> Model:
    """Each period has a slot for each product. With setups by the fastest route, a second lot would gain nothing."""
    m = new_model("free", d)
    states: list[str | None] = [None, *d.products]
    period_of = [t for t in d.periods for _ in d.products]
    S = range(len(period_of))
    fastest = _fastest_setups(d, states)
    # Each slot moves from one state to the next, both by position. State 0 is a cold machine, which none returns to.
    moves = [(i, j) for i, j in product(range(len(states)), repeat=2) if j != 0 or i == 0]
    m.move = pyo.Var(moves, S, bounds=(0, 1))
    m.state = pyo.Var(range(len(states)), S, within=pyo.Binary)
    m.lot = pyo.Var(m.J, S, within=pyo.NonNegativeReals)
    m.runs = pyo.Var(S, within=pyo.Binary)
    m.free_at = pyo.Var(S, bounds=lambda _, s: (0, d.boundary[period_of[s]]))

    def run_time(s: int) -> Term:
        return pyo.quicksum(d.unit_time[j] * m.lot[j, s] for j in m.J)

    @m.Constraint(range(len(states)), S)
    def leave(m: Model, i: int, s: int) -> Term:
        before = m.state[i, s - 1] if s else int(states[i] == d.instance.initial_setup)
        return pyo.quicksum(m.move[i, j, s] for origin, j in moves if origin == i) == before

    @m.Constraint(range(len(states)), S)
    def arrive(m: Model, j: int, s: int) -> Term:
        return pyo.quicksum(m.move[i, j, s] for i, target in moves if target == j) == m.state[j, s]

    @m.Constraint(m.J, S)
    def lot_needs_setup(m: Model, j: str, s: int) -> Term:
        return m.lot[j, s] <= d.largest_lot[j][period_of[s]] * m.state[states.index(j), s]

    @m.Constraint(m.J, S)
    def lot_needs_slot(m: Model, j: str, s: int) -> Term:
        return m.lot[j, s] <= d.largest_lot[j][period_of[s]] * m.runs[s]

    @m.Constraint(S)
    def setup_then_lot(m: Model, s: int) -> Term:
        setup = pyo.quicksum(fastest[states[i], states[j]] * m.move[i, j, s] for i, j in moves if i != j)
        return m.free_at[s] >= (m.free_at[s - 1] if s else 0) + setup + run_time(s)

    @m.Constraint(S)
    def lot_within_period(m: Model, s: int) -> Term:
        return m.free_at[s] >= d.boundary[period_of[s] - 1] * m.runs[s] + run_time(s)

    @m.Constraint(m.J, m.T)
    def output(m: Model, j: str, t: int) -> Term:
        return m.x[j, t] == pyo.quicksum(m.lot[j, (t - 1) * len(m.J) + k] for k in range(len(m.J)))

    m.cost = pyo.Objective(expr=0)
    return m


def _fastest_setups(d: ScaledInstance, states: list[str | None]) -> dict[tuple[str | None, str | None], float]:
    """The least time from each state to each product, by way of any others: Floyd and Warshall's method."""
    times: dict[tuple[str | None, str | None], float] = {(i, j): d.setup(i, j)[0] for i in states for j in d.products}
    for via, i, j in product(d.products, states, d.products):
        times[i, j] = min(times[i, j], times[i, via] + times[via, j])
    return times
