"""One product's stock in many runs at once."""

import numpy as np

from scenarios.stress.demand import Array


class Ledger:
    """Each vector has an entry for each run, and is updated in place: this is where a stress test spends its time."""

    def __init__(self, runs: int, initial_stock: float, noise: float, lost_sales: bool) -> None:
        self.noise, self.lost_sales = noise, lost_sales
        self.backlog = np.full(runs, -initial_stock)  # Below 0, it is stock on hand.
        self.unmet = np.zeros(runs)  # Demand that was not served in its own period.
        self.held = np.zeros(runs)
        self.short_runs: list[int] = []  # By period.
        self._peak = np.zeros(runs)
        self._zero, self._scratch, self._is_short = np.zeros(runs), np.empty(runs), np.empty(runs, dtype=bool)

    def close_period(self, made: Array | float, demand: Array | float) -> None:
        """Add the output, serve any backlog, and then the period's demand."""
        backlog, scratch = self.backlog, self._scratch
        backlog += demand
        if isinstance(made, np.ndarray) or made:
            backlog -= made
        self.held -= np.minimum(backlog, self._zero, out=scratch)
        self.short_runs.append(int(np.count_nonzero(np.greater(backlog, self.noise, out=self._is_short))))
        if not self.short_runs[-1]:
            return
        np.maximum(self._peak, backlog, out=self._peak)
        np.minimum(backlog, demand, out=scratch)
        scratch *= self._is_short
        self.unmet += scratch
        if self.lost_sales:
            np.minimum(backlog, self._zero, out=backlog)

    def stock_needed(self) -> Array:
        """The extra opening stock that would have kept each run from ever being short."""
        return self.unmet if self.lost_sales else np.where(self._peak > self.noise, self._peak, 0.0)
