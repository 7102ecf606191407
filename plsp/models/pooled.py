"""The flow model's network where no setup depends on the product before it."""

import plsp.models.lazy_pyomo as pyo
from plsp.models.formulation import Model, Term
from plsp.models.network import COLD, Network
from plsp.models.scaled import ScaledInstance


class PooledNetwork(Network):
    """All that leaves in a period goes into one pool, and the arcs start from there, as if the machine were cold.

    The arcs then grow with the products and not with their square, for a slightly weaker bound.
    """

    def __init__(self, m: Model, d: ScaledInstance) -> None:
        super().__init__(m, d, [None])
        m.pool = pyo.Var(m.T, within=pyo.NonNegativeReals)
        # As on an arc, the split between the period's start and its end gives every time between them.
        m.leaves_early = pyo.Var(self.states, m.T, within=pyo.NonNegativeReals)
        m.leaves_late = pyo.Var(self.states, m.T, within=pyo.NonNegativeReals)

        @m.Constraint(m.T)
        def into_pool(m: Model, t: int) -> Term:
            """The pool takes in what leaves any state."""
            return m.pool[t] == pyo.quicksum(self.leaves(j, t) for j in self.states)

        @m.Constraint(m.T)
        def out_of_pool(m: Model, t: int) -> Term:
            """The same goes out by the arcs that start in this period."""
            return m.pool[t] == self.taken(self.arcs_leaving[COLD, t])

        @m.Constraint(m.T)
        def no_wait_in_pool(m: Model, t: int) -> Term:
            """The arc starts at the moment at which the flow left."""
            if not d.length[t]:
                return pyo.Constraint.Skip
            return pyo.quicksum(self.leaves_at(j, t) for j in self.states) == self.start_offset(
                self.arcs_leaving[COLD, t]
            )

        @m.Constraint(m.J, m.T)
        def to_another_product(m: Model, j: str, t: int) -> Term:
            """The flow cannot leave j and start a setup for j, which the pool alone would allow."""
            return self.leaves(j, t) + self.starts(j, t) <= m.pool[t]

    def leaves(self, j: str, t: int) -> Term:
        """A setup away from j starts in period t."""
        return self.m.leaves_early[j, t] + self.m.leaves_late[j, t]

    def leaves_at(self, j: str, t: int) -> Term:
        """When it starts, within that period; 0 if it does not."""
        return self.d.length[t] * self.m.leaves_late[j, t]
