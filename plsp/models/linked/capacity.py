"""A machine's lots and setups fit into its periods.

A period may borrow time from the one before, but only for its boundary setup. Take periods of 10, and a setup of 14
that starts at 7. It is period 3's boundary setup. That period borrows 13, of which period 2 gives its own 10, and
borrows 3 from period 1 in turn. A period that hands a loan on like this is `passed`: nothing else may happen in it.
"""

import plsp.models.lazy_pyomo as pyo
from plsp.models.formulation import Model, Term
from plsp.models.linked.plant import Line


def add(b: Model, line: Line) -> None:
    """Give a machine's block its `load` by period, and hold that to the period's length."""
    J, T = line.products, line.periods
    passable = [t for t in T[1:-1] if line.length[t] < line.longest_setup]
    b.borrowed = pyo.Var(T[1:], within=pyo.NonNegativeReals)
    b.passed = pyo.Var(passable, within=pyo.Binary)

    def inside(t: int) -> Term:
        return pyo.quicksum(line.unit_time[j] * b.x[j, t] + b.inner_time[j, t] for j in J)

    def boundary_time(t: int) -> Term:
        return pyo.quicksum(b.boundary_time[j, t] for j in J)

    @b.Expression(T)
    def load(b: Model, t: int) -> Term:
        """The time that the machine works in a period."""
        borrowed = 0 if line.before[t] is None else b.borrowed[t]
        lent = 0 if line.after[t] is None else b.borrowed[line.after[t]]
        return inside(t) + boundary_time(t) - borrowed + lent

    @b.Constraint(T)
    def capacity(b: Model, t: int) -> Term:
        """(L12) That fits into the period."""
        return b.load[t] <= line.length[t]

    @b.Constraint(T[1:])
    def borrow_for_the_boundary(b: Model, t: int) -> Term:
        """(L13) A period borrows for its own boundary setup, or for a later one that passes through it."""
        handed_on = (line.longest_setup - line.length[t]) * b.passed[t] if t in b.passed else 0
        return b.borrowed[t] <= boundary_time(t) + handed_on

    @b.Constraint(passable)
    def passed_is_empty(b: Model, t: int) -> Term:
        """(L14) A period that a setup passes through has no lot, no inner setup..."""
        return inside(t) <= line.length[t] * (1 - b.passed[t])

    @b.Constraint(passable)
    def passed_keeps_the_setup(b: Model, t: int) -> Term:
        """(L14) ...and no boundary setup of its own."""
        return b.passed[t] <= pyo.quicksum(b.kept[j, t] for j in line.states)

    @b.Constraint(J, T)
    def lot_needs_setup(b: Model, j: str, t: int) -> Term:
        """(L15) Only a product that is ready is made."""
        return b.x[j, t] <= line.largest_lot(j, t) * b.ready[j, t]

    @b.Constraint([j for j in J if line.unit_time[j] < 1e-2], passable)
    def small_lot_is_not_passed(b: Model, j: str, t: int) -> Term:
        """A lot that takes almost no time could slip through (L14) within the solver's tolerance."""
        return b.x[j, t] <= line.largest_lot(j, t) * (1 - b.passed[t])
