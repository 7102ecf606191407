"""Lower bounds on what the rest of a period takes, once some of its lots are made.

Ordering a period's lots is a travelling salesman's problem: `arcs[i, j]` is what it takes to go from lot i to lot j,
in time or in cost, and `ends[j]` is what follows if j is the last. All of them are finite. There are two bounds. A
`Table` is exact, and doubles in size with each lot. `Prices` suit any number of lots, and fall a few per cent short.
"""

from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from sim.order.crowded.setups import Array, Indices, Mask

# Rounds of cuts after which the linear relaxation is as good as solved.
THOROUGH = 30
_MOST_ASSIGNMENTS = 100


class Estimate(Protocol):
    """A lower bound for every partial order."""

    def after_each(self, to_do: Mask) -> Array:
        """For each row of lots that are still to do, and each of those: the least that follows it, if it comes next."""

    def after_first(self) -> Array:
        """The same when all lots are to do, and perhaps sharper."""


class Table:
    """Held and Karp's dynamic programme. It goes from the sets with one lot to do up to the set of all."""

    def __init__(self, arcs: Array, ends: Array) -> None:
        count = len(ends)
        self._bits = 1 << np.arange(count)
        # By the set of lots to do, as bits, and the one that comes next.
        self._after = np.full((1 << count, count), np.inf)
        from_each = ends[None, :]
        for size, sets in enumerate(_sets_by_size(count)):
            if size:
                after = self._after[sets]
                from_each = after[:, :1] + arcs[:, 0]
                for lot in range(1, count):
                    np.minimum(from_each, after[:, lot, None] + arcs[:, lot], out=from_each)
            rows, lots = np.nonzero(sets[:, None] & self._bits == 0)
            self._after[sets[rows] | self._bits[lots], lots] = from_each[rows, lots]

    @staticmethod
    def size(lots: int) -> int:
        """How many numbers it holds."""
        return lots << lots

    def after_each(self, to_do: Mask) -> Array:
        """See `Estimate`."""
        after: Array = self._after[to_do @ self._bits]
        return after

    def after_first(self) -> Array:
        """See `Estimate`."""
        after: Array = self._after[-1]
        return after


@cache
def _sets_by_size(count: int) -> list[Indices]:
    sets = np.arange(1 << count)
    sizes = sum((sets >> lot) & 1 for lot in range(count))
    return [sets[sizes == size] for size in range(count)]


class _Toll(NamedTuple):
    """What every order pays for entering a group of lots, such as a family of like products."""

    group: Mask
    price: float


class Prices:
    """A price for leaving each lot, for reaching it, and for entering some groups, such that no arc pays too much.

    Every order leaves and reaches each lot, and enters each group, so it takes at least the sum of the prices. They are
    a solution of the dual of the usual linear relaxation. One more node stands for the period's start and end.

    Args:
        arcs: Between the lots.
        ends: After each as the last.
        starts: Before each as the first. These are in no bound, and only suit the prices to the likely first lots.
        rounds: How often that relaxation is solved, each time with more groups. With 0, the prices are found greedily,
            which is ten times as quick as two rounds, and may leave ten times their gap.
    """

    def __init__(self, arcs: Array, ends: Array, starts: Array, rounds: int) -> None:
        count = len(ends)
        unpaid = np.block([[arcs, ends[:, None]], [starts, 0.0]])
        tolls = _best_tolls(unpaid, rounds) if rounds else []
        for toll in tolls:
            unpaid[np.ix_(~toll.group, toll.group)] -= toll.price
        np.fill_diagonal(unpaid, np.inf)
        leaving, reaching = _assignment_prices(unpaid)
        self._unpaid = unpaid - leaving[:, None] - reaching
        tolls += _further_tolls(self._unpaid[:count, :count])
        self._visiting = (leaving + reaching)[:count]
        # Huge prices cancel each other only to within rounding, which must not lift the bound.
        rounding = 1e-15 * count * max(np.abs(leaving).max(), np.abs(reaching).max())
        self._less_reaching = reaching[count] - reaching[:count] - rounding
        self._groups = np.array([toll.group[:count] for toll in tolls], dtype=float).reshape(-1, count)
        self._toll_from = np.array([toll.price for toll in tolls])[:, None] * (1 - self._groups)

    def after_each(self, to_do: Mask) -> Array:
        """See `Estimate`. From outside a group that still has a lot to do, its toll is due once more."""
        lots = to_do.astype(float)
        has_lots = np.minimum(lots @ self._groups.T, 1.0)
        after: Array = has_lots @ self._toll_from + (lots @ self._visiting)[:, None] + self._less_reaching
        return after

    def after_first(self) -> Array:
        """See `Estimate`. With the first lot given, an assignment shows what the arcs take beyond their prices."""
        from scipy.optimize import linear_sum_assignment

        count = len(self._visiting)
        after: Array = self.after_each(np.ones((1, count), dtype=bool))[0]
        for first in range(count if count <= _MOST_ASSIGNMENTS else 0):
            unpaid = np.delete(self._unpaid[:count], first, axis=1)
            after[first] += unpaid[linear_sum_assignment(unpaid)].sum()
        return after


def _assignment_prices(arcs: Array) -> tuple[Array, Array]:
    """The best prices for leaving and for reaching each node. SciPy finds the assignment, and gives no prices."""
    from scipy.optimize import linear_sum_assignment

    nodes, successors = linear_sum_assignment(arcs)
    reaching = arcs.min(axis=0)
    for _ in nodes:
        leaving = arcs[nodes, successors] - reaching[successors]
        before, reaching = reaching, np.minimum(reaching, (arcs - leaving[:, None]).min(axis=0))
        if np.array_equal(before, reaching):
            break
    return leaving, reaching


def _further_tolls(unpaid: Array) -> list[_Toll]:
    """While arcs that are paid in full do not lead from each lot to all, charge for a group that they miss.

    What is charged is taken off `unpaid`.
    """
    noise = 1e-14 * np.abs(unpaid[np.isfinite(unpaid)]).max(initial=0.0)
    leads_to = np.eye(len(unpaid), dtype=bool)
    tolls: list[_Toll] = []
    while True:
        leads_to |= unpaid <= noise
        for _ in range(len(unpaid).bit_length()):
            leads_to = np.linalg.matrix_power(leads_to.astype(float), 2) > 0
        if leads_to.all():
            return tolls
        group = leads_to[:, leads_to.sum(axis=0).argmin()].copy()
        entries = np.ix_(~group, group)
        tolls.append(_Toll(group, unpaid[entries].min()))
        unpaid[entries] -= tolls[-1].price


def _best_tolls(arcs: Array, rounds: int) -> list[_Toll]:
    """The tolls of the linear relaxation. Any tolls give a true bound, so no verdict rests on the solver."""
    from scipy import sparse
    from scipy.optimize import linprog

    count = len(arcs)
    origins, targets = np.nonzero(~np.eye(count, dtype=bool))
    scale = float(np.median(arcs[arcs > 0])) if arcs.any() else 1.0
    each_once = sparse.vstack(
        [sparse.coo_array((np.ones(len(ends)), (ends, np.arange(len(ends))))) for ends in (origins, targets)]
    )
    groups = [np.arange(count) < count - 1, *_likely_groups(arcs)]
    tolls: list[_Toll] = []
    for round_ in range(1, rounds + 1):
        enters = sparse.csr_array(np.array([~group[origins] & group[targets] for group in groups], dtype=float))
        result = linprog(
            arcs[origins, targets] / scale,
            -enters,
            -np.ones(len(groups)),
            each_once,
            np.ones(2 * count),
            method="highs-ds",
            options={"presolve": False},
        )
        if not result.success:
            break
        prices = -scale * result.ineqlin.marginals
        tolls = [_Toll(group, price) for group, price in zip(groups, prices, strict=True) if price > 0]
        flow = np.zeros((count, count))
        flow[origins, targets] = result.x
        if round_ == rounds or not (missed := _groups_hardly_entered(flow)):
            break
        groups += missed
    return tolls


def _likely_groups(arcs: Array) -> list[Mask]:
    """Those that the greedy way charges for."""
    lots = arcs[:-1, :-1] + np.diag(np.full(len(arcs) - 1, np.inf))
    leaving, reaching = _assignment_prices(lots)
    tolls = _further_tolls(lots - leaving[:, None] - reaching)
    return [np.append(toll.group, False) for toll in tolls]


def _groups_hardly_entered(flow: Array) -> list[Mask]:
    """Groups into which less than 1 flows. It looks at those that hold together by ever larger flows."""
    from scipy.sparse.csgraph import connected_components

    found = {}
    for least in (1e-6, 0.3, 0.45, 0.6, 0.99):
        count, component = connected_components(flow + flow.T > least, directed=False)
        for group in (component == each for each in range(count)):
            if group[-1]:
                group = ~group
            if group.any() and flow[np.ix_(~group, group)].sum() < 0.99:
                found[group.tobytes()] = group
    return list(found.values())
