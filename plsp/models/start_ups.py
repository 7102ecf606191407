"""What the paper's four models share: the setup state y and the start-up z."""

import plsp.models.lazy_pyomo as pyo
from plsp.models.common import Cell, as_constraint, demand_cuts, minimise_cost, new_model
from plsp.models.formulation import Model, Term
from plsp.models.scaled import ScaledInstance


def paper_model(name: str, d: ScaledInstance) -> Model:
    """A model with y and z as well, and its objective."""
    m = new_model(name, d)
    m.y = pyo.Var(m.J, m.T, within=pyo.Binary)
    m.z = pyo.Var(m.J, m.T, bounds=(0, 1))

    @m.Constraint(m.J, m.T)
    def start_up_1e(m: Model, j: str, t: int) -> Term:
        """(1e), (3e) A product that was not set up, and now is, had a start-up."""
        return m.y[j, t] - y(m, d, j, t - 1) <= m.z[j, t]

    @m.Constraint(m.J, m.T)
    def start_up_leads_to_setup(m: Model, j: str, t: int) -> Term:
        """Added. With the next one, it leaves z no value but the true one."""
        return m.z[j, t] <= m.y[j, t]

    @m.Constraint(m.J, m.T)
    def start_up_only_on_change(m: Model, j: str, t: int) -> Term:
        """Added."""
        return m.z[j, t] <= 1 - y(m, d, j, t - 1)

    minimise_cost(m, d, pyo.quicksum(d.setup(None, j)[1] * m.z[j, t] for j in m.J for t in m.T))
    return m


def y(m: Model, d: ScaledInstance, j: str, t: int) -> Term:
    """The setup state, where period 0 has the initial setup and earlier ones have none."""
    if t >= 1:
        return m.y[j, t]
    return 1 if t == 0 and j == d.instance.initial_setup else 0


def one_state(m: Model, d: ScaledInstance, state: Cell) -> None:
    """(1d), (2d), (3d), corrected: the machine is in one state, but a cold one may stay cold."""

    def total(t: int) -> Term:
        if t == 0:
            return 0 if d.instance.initial_setup is None else 1
        return pyo.quicksum(state(j, t) for j in m.J)

    m.at_most_one_state_1d = pyo.Constraint(m.T, rule=lambda _, t: total(t) <= 1)
    m.never_cold_again_1d = pyo.Constraint(m.T, rule=lambda _, t: as_constraint(total(t - 1) <= total(t)))


def lot_needs_setup(m: Model, d: ScaledInstance) -> None:
    """(1c) A product is made only if it is set up at the period's start or end."""

    @m.Constraint(m.J, m.T)
    def lot_needs_setup_1c(m: Model, j: str, t: int) -> Term:
        return m.x[j, t] <= d.largest_lot[j][t] * (m.y[j, t] + y(m, d, j, t - 1))


def start_up_cuts(m: Model, d: ScaledInstance) -> None:
    """(2t), with the inner sum starting at t. It holds wherever z marks the period in which a setup ends."""
    demand_cuts(m, d, "cuts_2t", lambda j, t, s: y(m, d, j, t - 1) + sum(m.z[j, r] for r in range(t, s + 1)))
