"""What is remembered of one plan's runs. It stays small however many there are."""

from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.stress.demand import Array
from scenarios.stress.sample import Sample


class Totals(NamedTuple):
    """The samples behind a plan's three headline figures.

    Attributes:
        short: Whether any product was ever short in a run.
        unmet: The demand that was not served in its own period, paired with all demand.
        cost: The whole cost.
    """

    short: Sample
    unmet: Sample
    cost: Sample

    def merged(self, other: "Totals") -> "Totals":
        """Both as one."""
        return Totals(self.short.merged(other.short), self.unmet.merged(other.unmet), self.cost.merged(other.cost))


class Tally(NamedTuple):
    """What some runs of one plan came to.

    Attributes:
        totals: The samples over all products.
        against_first: The same for the differences from the first plan, run by run: how much less shortage and unmet
            demand this plan has, and how much more it costs. It is None for the first plan itself.
        unmet_by_product: Each product's unmet demand, paired with all its demand.
        short_runs: By product and period, the number of runs that closed short.
        late_runs: By product and period, the number of runs in which output was behind the plan.
        needs: For each product, the extra opening stock that runs would have needed. Only the largest needs are sure
            to be kept. They stay in pieces, so that merging copies nothing.
        stock: The closing stock of the sampled runs, in a piece for each chunk that has any.
    """

    totals: Totals
    against_first: Totals | None
    unmet_by_product: list[Sample]
    short_runs: NDArray[np.int64]
    late_runs: NDArray[np.int64]
    needs: list[list[Array]]
    stock: list[Array]

    @property
    def runs(self) -> int:
        """How many runs it covers."""
        return self.totals.cost.n

    def merged(self, other: "Tally", keep: int) -> "Tally":
        """Both as one, with at least the `keep` largest needs."""
        against_first = None
        if self.against_first is not None and other.against_first is not None:
            against_first = self.against_first.merged(other.against_first)
        unmet_pairs = zip(self.unmet_by_product, other.unmet_by_product, strict=True)
        return Tally(
            totals=self.totals.merged(other.totals),
            against_first=against_first,
            unmet_by_product=[ours.merged(theirs) for ours, theirs in unmet_pairs],
            short_runs=self.short_runs + other.short_runs,
            late_runs=self.late_runs + other.late_runs,
            needs=[_largest(ours + theirs, keep) for ours, theirs in zip(self.needs, other.needs, strict=True)],
            stock=self.stock + other.stock,
        )

    def safety_stock(self, product: int, service: float) -> float:
        """The least stock that covers the need of that share of the runs."""
        needs = np.concatenate(self.needs[product])
        rank = needs_to_keep(self.runs, service)
        return float(np.partition(needs, -rank)[-rank])


def needs_to_keep(runs: int, service: float) -> int:
    """The rank of the safety stock among the runs' needs, from the largest down.

    To cover 95% of 1,000 runs, it may fall short of the 50 largest needs, and so it is the 51st.
    """
    covered = max(ceil(round(service * runs, 6)), 1)
    return runs - covered + 1


def _largest(pieces: list[Array], keep: int) -> list[Array]:
    # Selecting takes a pass over all, so it waits until there is much to drop.
    if sum(map(len, pieces)) < 3 * keep:
        return pieces
    return [np.partition(np.concatenate(pieces), -keep)[-keep:].copy()]
