"""What is remembered of one plan's runs. It stays small however many there are."""

from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.stress.demand import Array
from scenarios.stress.sample import Sample


class Tally(NamedTuple):
    """Counts are by product and period.

    `needs` has each product's largest needs for extra stock, and `stock` the sampled runs' paths, both in pieces.
    """

    samples: dict[str, Sample]
    unmet: list[Sample]
    short_runs: NDArray[np.int64]
    late_runs: NDArray[np.int64]
    needs: list[list[Array]]
    stock: list[Array]

    @property
    def runs(self) -> int:
        """How many runs it covers."""
        return self.samples["cost"].n

    def merged(self, other: "Tally", keep: int) -> "Tally":
        """Both as one, with at least the `keep` largest needs."""
        return Tally(
            {name: sample.merged(other.samples[name]) for name, sample in self.samples.items()},
            [one.merged(two) for one, two in zip(self.unmet, other.unmet, strict=True)],
            self.short_runs + other.short_runs,
            self.late_runs + other.late_runs,
            [_largest(one + two, keep) for one, two in zip(self.needs, other.needs, strict=True)],
            self.stock + other.stock,
        )

    def safety_stock(self, product: int, service: float) -> float:
        """The least stock that covers the need of that share of the runs."""
        needs, rank = np.concatenate(self.needs[product]), needs_to_keep(self.runs, service)
        return float(np.partition(needs, -rank)[-rank])


def needs_to_keep(runs: int, service: float) -> int:
    """The safety stock is this far down from the largest need."""
    return runs - max(ceil(round(service * runs, 6)), 1) + 1


def _largest(pieces: list[Array], keep: int) -> list[Array]:
    # Selecting takes a pass over all, so it waits until there is much to drop.
    if sum(map(len, pieces)) < 3 * keep:
        return pieces
    return [np.partition(np.concatenate(pieces), -keep)[-keep:].copy()]
