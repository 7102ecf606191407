"""The least that the rest of the horizon takes, from each point in each period.

It is worked out backwards: what a period takes from each first lot is what follows each last lot of the period before.
Where time is no limit and every period has a `Table`, that is the optimum itself. Elsewhere it steers the search, and
bounds the cost.

In a tight period, the cheapest order may not fit. So time gets a price there: each tick of setup is charged, and all
the ticks that the period has room for are paid back. An order that fits can only gain by that, so the bound still
holds. Of a ladder of prices, each period takes the one that gives the highest bound.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sim.order.crowded.estimates import THOROUGH, Estimate, Prices, Table
from sim.order.crowded.setups import Array, Lots, SetupMatrix, Setups, latest_clock
from sim.order.period import Period

# The numbers in all tables of one outlook: enough for 52 periods of 14 lots, or for two of 18.
MOST_IN_TABLES = 12_000_000
_ALWAYS_A_TABLE = 7
# Pairs of lots, in all the periods that have no table: about those of 8 periods of 30 lots, and of 200.
_FEW_ARCS, _MANY_ARCS = 8000, 180_000
# In median costs of a setup, for the median time of one.
_PRICES_OF_TIME = (0.0, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)


class Weights(NamedTuple):
    """What a search minimises: so much for each unit of cost, and for each tick."""

    cost: float
    ticks: float

    def of(self, setups: Setups, for_errors: float) -> Array:
        """The weighted setups, where one that would be an error counts `for_errors`, and none counts more."""
        is_error = np.isinf(setups.ticks)
        cost, ticks = (np.where(is_error, 0.0, each) for each in (setups.cost, setups.ticks))
        return np.where(is_error, for_errors, np.minimum(self.cost * cost + self.ticks * ticks, for_errors))


BY_COST, BY_TIME = Weights(cost=1.0, ticks=0.0), Weights(cost=0.0, ticks=1.0)


class Guide(NamedTuple):
    """An estimate in these weights. `beyond` has to be added to it, for a bound on all that is left."""

    weights: Weights
    estimate: Estimate
    beyond: float = 0.0


class _Ahead(NamedTuple):
    """What follows a period: `beyond` in any case, and `ends` more for each last lot. `starts` lead to each first."""

    starts: Array
    ends: Array
    beyond: float


class Horizon:
    """The lots of all periods that have any, and their outlook.

    Attributes:
        matrix: The machine's setups.
        lots: By the period's number.
        entries: For each of those periods, the ways to its lots from those of the one before.
        least_cost: No order that works pays less for its setups.
    """

    def __init__(self, periods: Sequence[Period]) -> None:
        self.matrix = matrix = SetupMatrix(periods[0].units)
        self.lots: dict[int, Lots] = {}
        self.entries: dict[int, Setups] = {}
        previous, since = None, 0
        for index, period in enumerate(periods):
            if period.lots:
                lots = self.lots[period.work.period] = Lots(period, matrix)
                self.entries[period.work.period] = lots.entered_from(previous, periods[since : index + 1], matrix)
                previous, since = lots, index
        counts = [len(lots.tasks) for lots in self.lots.values() if not lots.period.work.ordered]
        self._largest_table = _largest_table(counts)
        self._rounds = _rounds_for([count for count in counts if count > self._largest_table])
        self._most_lots = max((len(lots.tasks) for lots in self.lots.values()), default=0)
        # Planners forbid a changeover by giving it a huge time. All that outlast the plan are alike.
        self._longest = min(float(matrix.whole.ticks.max()), 2.0 * periods[-1].end)
        self._dearest = float(matrix.whole.cost.max())
        ticks, cost = (float(np.median(each[each > 0])) if each.any() else 1.0 for each in matrix.whole)
        self._ladder = [Weights(cost=1.0, ticks=price * cost / ticks) for price in _PRICES_OF_TIME]
        self._ahead: dict[int, _Ahead] = {}
        self._best: dict[int, Guide] = {}
        self.least_cost = self._look_ahead()

    def guides(self, period: Period) -> Iterator[Guide]:
        """For a period whose order is open: the best, and then some that hurry more."""
        best = self._best[period.work.period]
        yield best
        for weights in self._ladder[self._ladder.index(best.weights) + 1 :: 2]:
            yield self._guide(period.work.period, weights)

    def for_errors(self, weights: Weights) -> float:
        """What an error counts: more than any order of a period could take without one."""
        return (self._most_lots + 2) * (weights.cost * self._dearest + weights.ticks * self._longest) or 1.0

    def estimate(self, arcs: Array, ends: Array, starts: Array, rounds: int = 0) -> Estimate:
        """The best kind that this plan can afford for so many lots."""
        if len(ends) <= max(self._largest_table, 1):
            return Table(arcs, ends)
        return Prices(arcs, ends, starts, rounds)

    def _look_ahead(self) -> float:
        """Make every period's guide, and return the bound for the whole horizon."""
        for_errors = self.for_errors(self._ladder[-1])
        ends: Array | None = None
        beyond, rung = 0.0, 0
        for number, lots in reversed(self.lots.items()):
            entry = BY_COST.of(self.entries[number], for_errors)
            ends = np.zeros(len(lots.tasks)) if ends is None else ends
            self._ahead[number] = _Ahead(entry.min(axis=0), ends, beyond)
            if lots.period.work.ordered:
                from_first = np.full(len(ends), np.inf)
                from_first[0] = beyond + np.trace(BY_COST.of(lots.between, for_errors), offset=1) + ends[-1]
            else:
                rung, from_first = self._climb(number, rung)
            from_previous = (entry + from_first).min(axis=1)
            beyond = float(from_previous.min())
            ends = np.minimum(from_previous - beyond, for_errors)
        return max(beyond, 0.0)

    def _climb(self, number: int, rung: int) -> tuple[int, Array]:
        """The rung whose price gives the highest bound, searched from this one, and the bound from each first lot."""
        lots, starts = self.lots[number], self._ahead[number].starts
        guides: dict[int, Guide] = {}
        bounds: dict[int, Array] = {}

        def height(rung: int) -> float:
            if rung not in bounds:
                guides[rung] = self._guide(number, self._ladder[rung])
                bounds[rung] = guides[rung].beyond + guides[rung].estimate.after_first()
            return float((starts + bounds[rung]).min())

        top = len(self._ladder) - 1
        if (len(lots.tasks) - 1) * self._longest <= latest_clock(lots.period):
            rung = top = 0  # Any order fits.
        height(rung)
        while rung > 0 and height(rung - 1) >= height(rung):
            rung -= 1
        while rung < top and height(rung + 1) > height(rung):
            rung += 1
        best = guides[rung]
        if self._rounds and isinstance(best.estimate, Prices):
            best = self._guide(number, best.weights, self._rounds)
        self._best[number] = best
        return rung, np.max([best.beyond + best.estimate.after_first(), *bounds.values()], axis=0)

    def _guide(self, number: int, weights: Weights, rounds: int = 0) -> Guide:
        lots, ahead = self.lots[number], self._ahead[number]
        arcs = weights.of(lots.between, self.for_errors(self._ladder[-1]))
        paid_back = weights.ticks * latest_clock(lots.period)
        return Guide(weights, self.estimate(arcs, ahead.ends, ahead.starts, rounds), ahead.beyond - paid_back)


def _rounds_for(counts: list[int]) -> int:
    """The rounds of cuts that `Prices` can afford for periods of so many lots."""
    arcs = sum(count**2 for count in counts)
    if arcs <= _FEW_ARCS:
        return THOROUGH
    return 2 if arcs <= _MANY_ARCS else 0


def _largest_table(counts: list[int]) -> int:
    """The most lots for which all periods of up to that many can have a table."""
    total = 0
    for count in sorted(counts):
        total += Table.size(count)
        if total > MOST_IN_TABLES:
            return max(count - 1, _ALWAYS_A_TABLE)
    return max(counts, default=0)
