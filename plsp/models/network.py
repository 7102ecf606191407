"""The flow model's variables, and the sums over them that its constraints are written in."""

from collections import defaultdict
from collections.abc import Sequence

import plsp.models.lazy_pyomo as pyo
from plsp.models.arcs import all_arcs
from plsp.models.formulation import Model, Term
from plsp.models.scaled import EPSILON, ScaledInstance

# The state of a machine that has had no setup yet. No product can have this name.
COLD = ""
# An arc's origin, target, first period and last period.
Key = tuple[str, str, int, int]


class Network:
    """The binaries say which product arrives when, and which stays. That leaves the flow one arc to take.

    An arc's flow is split between its earliest start and its latest, and the split gives every time between them.
    """

    def __init__(self, m: Model, d: ScaledInstance, origins: Sequence[str | None] = ()) -> None:
        self.m, self.d = m, d
        self.states = d.products if d.instance.initial_setup else [COLD, *d.products]
        arcs = all_arcs(d, origins or [state or None for state in self.states])
        self.arcs = {(arc.origin or COLD, arc.target, arc.first, arc.last): arc for arc in arcs}
        # How many setups there are to choose from, whether or not each has an arc of its own.
        self.setup_choices = len(self.arcs) * (len(self.states) - 1 if origins else 1)
        self.out, self.ending, self.touching = (defaultdict[tuple[str, int], list[Key]](list) for _ in range(3))
        # The arcs from every origin, by target, boundaries crossed and last period.
        self.alike = defaultdict[tuple[str, int, int], list[Key]](list)
        self.crossings = defaultdict[tuple[str, int], list[int]](list)
        for a in self.arcs:
            i, j, p, q = a
            self.out[i, p].append(a)
            self.ending[j, q].append(a)
            self.alike[j, q - p, q].append(a)
            for t in range(p, q + 1):
                self.touching[j, t].append(a)
        for j, crossed, q in self.alike:
            self.crossings[j, q].append(crossed)
        movable = [a for a, arc in self.arcs.items() if arc.latest > arc.earliest + EPSILON]
        m.early = pyo.Var(list(self.arcs), within=pyo.NonNegativeReals)
        m.late = pyo.Var(movable, within=pyo.NonNegativeReals)
        m.arrives = pyo.Var(list(self.alike), within=pyo.Binary)
        m.stay = pyo.Var(self.states, m.T, within=pyo.Binary)  # The product is set up, and no setup starts.
        self._starts = {a: [(m.early[a], arc.earliest)] for a, arc in self.arcs.items()}
        for a in movable:
            self._starts[a].append((m.late[a], self.arcs[a].latest))

    def starts(self, a: Key) -> list[tuple[Term, float]]:
        """The parts of an arc's flow, each with its start time within the arc's first period."""
        return self._starts[a]

    def clock(self, a: Key, start: float) -> tuple[float, float]:
        """When a setup that starts so far into its first period starts and ends."""
        start += self.d.boundary[a[2] - 1]
        return start, start + self.arcs[a].time

    def taken(self, arcs: list[Key]) -> Term:
        """How many of these setups happen."""
        return pyo.quicksum(part for a in arcs for part, _ in self.starts(a))

    def leaves(self, j: str, t: int) -> Term:
        """A setup away from j starts in period t."""
        return self.taken(self.out[j, t])

    def leaves_at(self, j: str, t: int) -> Term:
        """When it starts, within that period; 0 if it does not."""
        return self.start(self.out[j, t])

    def inside(self, j: str, t: int) -> Term:
        """A setup for j starts and ends in period t."""
        return self.m.arrives[j, 0, t] if 0 in self.crossings[j, t] else 0

    def spanning(self, j: str, t: int) -> Term:
        """A setup for j ends in period t, and started before it."""
        return pyo.quicksum(self.m.arrives[j, crossed, t] for crossed in self.crossings[j, t] if crossed)

    def ends(self, j: str, t: int) -> Term:
        """A setup for j ends in period t."""
        return self.inside(j, t) + self.spanning(j, t)

    def held(self, j: str, t: int) -> Term:
        """Period t opens with a finished setup for j."""
        if t == 1:
            return int(j == (self.d.instance.initial_setup or COLD))
        return self.m.stay[j, t - 1] + self.inside(j, t - 1)

    def start(self, arcs: list[Key]) -> Term:
        """When the one of these setups that happens starts, within its first period; 0 if none does."""
        return pyo.quicksum(time * part for a in arcs for part, time in self.starts(a) if time)

    def end(self, arcs: list[Key], t: int) -> Term:
        """When it ends, within its last period t."""
        opening = self.d.boundary[t - 1]
        return pyo.quicksum((self.clock(a, time)[1] - opening) * part for a in arcs for part, time in self.starts(a))

    def time_within(self, arcs: list[Key], t: int) -> Term:
        """The part of it that lies in period t."""
        opening, closing = self.d.boundary[t - 1 : t + 1]
        spans = ((part, self.clock(a, time)) for a in arcs for part, time in self.starts(a))
        return pyo.quicksum((min(end, closing) - max(start, opening)) * part for part, (start, end) in spans)
