"""One product's stock in many runs at once.

This is where a stress test spends its time, so `close_period` is written for speed: it updates its vectors in place,
and allocates none. One signed vector holds both backlog and stock. Say that a run opens a period at -30, which is 30 in
stock, makes 50 and meets a demand of 100. It closes at +20: 20 units are unmet, and nothing is held. If the next period
makes nothing and has a demand of 5, it closes at +25, of which only the 5 are newly unmet.
"""

import numpy as np

from plsp import by_period
from plsp.product import Product
from scenarios.stress.demand import Array


class Ledger:
    """Each vector has an entry for each run. A backlog of no more than `noise` is no shortage.

    Attributes:
        backlog: Demand that is still owed or, below 0, the stock on hand.
        unmet: The demand so far that was not served in its own period.
        short_runs: For each period so far, the number of runs that closed it short.
    """

    def __init__(self, runs: int, product: Product, noise: float, lost_sales: bool) -> None:
        self.product = product
        self.noise = noise
        self.lost_sales = lost_sales
        self.backlog = np.full(runs, -product.initial_stock)
        self.unmet = np.zeros(runs)
        self.short_runs: list[int] = []
        # The closing stock on hand so far. Where holding costs the same in each period, it is priced only at the end.
        self._held = np.zeros(runs)
        self._backlog_cost = np.zeros(runs)
        self._lost = np.zeros(runs)
        self._peak_backlog = np.zeros(runs)
        self._zero = np.zeros(runs)
        self._scratch = np.empty(runs)
        self._is_short = np.empty(runs, dtype=bool)

    def close_period(self, made: Array | float, demand: Array | float) -> None:
        """Add the output, serve any backlog, and then the period's demand. A single number holds for every run."""
        backlog, scratch, is_short = self.backlog, self._scratch, self._is_short
        backlog += demand
        if isinstance(made, np.ndarray) or made != 0:
            backlog -= made
        period = len(self.short_runs) + 1
        # held += max(-backlog, 0)
        np.minimum(backlog, self._zero, out=scratch)
        if isinstance(self.product.holding_cost, tuple):
            scratch *= self.product.holding_cost[period - 1]
        self._held -= scratch

        np.greater(backlog, self.noise, out=is_short)
        short_runs = int(np.count_nonzero(is_short))
        self.short_runs.append(short_runs)
        if not short_runs:
            return
        np.maximum(self._peak_backlog, backlog, out=self._peak_backlog)
        # unmet += min(backlog, demand), in the runs that are short. Any further backlog was counted when it arose.
        np.minimum(backlog, demand, out=scratch)
        scratch *= is_short
        self.unmet += scratch
        if self.lost_sales:
            self._lost += np.multiply(backlog, is_short, out=scratch)
            np.minimum(backlog, self._zero, out=backlog)
        elif price := by_period.at(self.product.backlog_cost, period):
            np.multiply(backlog, is_short, out=scratch)
            scratch *= price
            self._backlog_cost += scratch

    def cost(self) -> Array:
        """That of holding and of backlog so far. A sale that is lost is no backlog, and costs nothing."""
        if isinstance(self.product.holding_cost, tuple):
            return self._held + self._backlog_cost
        price: float = self.product.holding_cost
        return price * self._held + self._backlog_cost

    def stock_needed(self) -> Array:
        """The extra opening stock that would have kept each run from ever being short."""
        if self.lost_sales:
            return self._lost
        return np.where(self._peak_backlog > self.noise, self._peak_backlog, 0.0)
