"""The cheapest timing of a given sequence of setups, as an LP.

The setups cut the machine's time into turns: turn 0 lies before the first setup, and turn n after the nth. The LP has
a column for the start time of each setup, followed by a column for the quantity of each lot. It minimises holding cost,
under two families of constraints:

- Capacity: the lots of a turn in a period fit between the setups on either side, or the period's boundaries.
- Demand: by the end of each period, what has been made of a product covers what is due.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from math import inf
from typing import Any, NamedTuple

import highspy

from plsp.instance import Instance


class Undecided(Exception):
    """The true optimum is not known: there are too many sequences to go through, or an LP got no answer."""


class Setup(NamedTuple):
    """A setup that starts in `first_period` and ends in `last_period`. Start times are on the machine's clock."""

    product: str
    first_period: int
    last_period: int
    earliest_start: float
    latest_start: float
    time: float
    cost: float


class Lot(NamedTuple):
    """A place for a lot. `turn` is how many setups come before it, so lots sort in the machine's order."""

    turn: int
    period: int
    product: str


class Timing(NamedTuple):
    """The LP's optimum, with a start time for each setup and a quantity for each lot."""

    holding_cost: float
    setup_starts: list[float]
    quantities: list[float]


class _AtMost(NamedTuple):
    """A row of the LP: the sum of its terms, which are coefficients by column, is at most `limit`."""

    terms: dict[int, float]
    limit: float


class TimingLP:
    """Times any number of sequences for one instance.

    Attributes:
        due: For each product, how much has to be made by the end of period 0, 1, 2 and so on. With an initial stock
            of 5 and demands of 3, 0 and 4, that is -5, -2, -2 and 2.
        due_periods: For each product, the periods by whose end more has to be made than before: here, period 3.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.clock = instance.boundaries
        self.due = {each.name: list(accumulate(each.demand, initial=-each.initial_stock)) for each in instance.products}
        self.due_periods = {
            name: [t for t in instance.periods if due[t] > max(due[t - 1], 1e-9)] for name, due in self.due.items()
        }
        # Stock is what has been made less what is due. The part that is due is the same in every plan.
        self._constant_cost = -sum(each.holding_cost * sum(self.due[each.name][1:]) for each in instance.products)
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("threads", 1)
        # HiGHS keeps one pool of threads for the process, and fails if a solve asks for another size.
        highspy.Highs.resetGlobalScheduler(True)

    def solve(self, setups: list[Setup], lots: list[Lot]) -> Timing | None:
        """The timing with the least holding cost, or None if these lots cannot meet demand."""
        lot_in_column = dict(enumerate(lots, len(setups)))
        rows = [*self._capacity(setups, lot_in_column), *self._demand(lot_in_column)]
        if any(row.limit < 0 and not row.terms for row in rows):
            return None  # Something is due before the first place for a lot of it.
        if not lots:
            return Timing(self._constant_cost, [], [])

        self._highs.passModel(self._model(setups, lots, rows))
        self._highs.run()
        status = self._highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if status != highspy.HighsModelStatus.kOptimal:
            raise Undecided
        values = self._highs.getSolution().col_value
        holding_cost = self._highs.getObjectiveValue() + self._constant_cost
        return Timing(holding_cost, setup_starts=values[: len(setups)], quantities=values[len(setups) :])

    def _capacity(self, setups: list[Setup], lot_in_column: dict[int, Lot]) -> Iterator[_AtMost]:
        """For each turn and period, run time <= end - begin.

        The end and the begin are the period's boundaries, unless a setup is in the way. Its start time is a variable,
        whose column is the setup's index, and so moves to the left side.
        """
        run_times: defaultdict[tuple[int, int], dict[int, float]] = defaultdict(dict)
        for column, lot in lot_in_column.items():
            run_times[lot.turn, lot.period][column] = self.instance.product(lot.product).unit_time
        for (turn, period), terms in run_times.items():
            begin, end = self.clock[period - 1], self.clock[period]
            previous, following = turn - 1, turn
            if previous >= 0 and setups[previous].last_period == period:
                # The lots begin at the previous setup's start plus its time.
                terms[previous] = 1.0
                begin = setups[previous].time
            if following < len(setups) and setups[following].first_period == period:
                # The lots end at the following setup's start.
                terms[following] = -1.0
                end = 0.0
            yield _AtMost(terms, end - begin)

    def _demand(self, lot_in_column: dict[int, Lot]) -> Iterator[_AtMost]:
        """For each product and each period in which more of it is due, -(made so far) <= -due."""
        for name, due_periods in self.due_periods.items():
            own = [(column, lot.period) for column, lot in lot_in_column.items() if lot.product == name]
            for t in due_periods:
                yield _AtMost({column: -1.0 for column, period in own if period <= t}, -self.due[name][t])

    def _model(self, setups: list[Setup], lots: list[Lot], rows: list[_AtMost]) -> highspy.HighsLp:
        # A unit adds to the stock of every period from its own to the last.
        horizon = len(self.instance.periods)
        lot_costs = [self.instance.product(lot.product).holding_cost * (horizon - lot.period + 1) for lot in lots]
        lp = highspy.HighsLp()
        lp.num_col_ = len(setups) + len(lots)
        lp.col_cost_ = [0.0] * len(setups) + lot_costs
        lp.col_lower_ = [setup.earliest_start for setup in setups] + [0.0] * len(lots)
        lp.col_upper_ = [setup.latest_start for setup in setups] + [inf] * len(lots)
        lp.num_row_ = len(rows)
        lp.row_lower_ = [-inf] * len(rows)
        lp.row_upper_ = [row.limit for row in rows]
        matrix = lp.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kRowwise
        matrix.start_ = list(accumulate((len(row.terms) for row in rows), initial=0))
        matrix.index_ = [column for row in rows for column in row.terms]
        matrix.value_ = [value for row in rows for value in row.terms.values()]
        return lp
