"""The spread of closing stock over time. Percentiles need whole paths, so they come from a sample of the runs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.stress.demand import Array

PERCENTILES = (5, 25, 50, 75, 95)
MAX_POINTS = 365
MAX_RUNS, MIN_RUNS = 10_000, 50
MAX_VALUES = 8_000_000


class StockBands(NamedTuple):
    """`levels` is by percentile, product and group of `step` periods. A group counts with its lowest closing stock."""

    runs: int
    step: int
    levels: Array


def step_for(periods: int) -> int:
    """How many periods make one point."""
    return -(-periods // MAX_POINTS)


def sampled_runs(runs: int, products: int, periods: int, seed: int) -> NDArray[np.int64]:
    """The numbers of the runs whose stock is kept. They are random, since a user's scenarios may be in some order."""
    size = min(max(MAX_VALUES // (products * min(periods, MAX_POINTS)), MIN_RUNS), MAX_RUNS, runs)
    return np.sort(np.random.default_rng(seed).choice(runs, size, replace=False))


def of_paths(pieces: Sequence[Array], periods: int) -> StockBands | None:
    """Each piece is by product, group and run. After an early stop, there may be none."""
    if not pieces:
        return None
    by_product = (np.concatenate([piece[product] for piece in pieces], axis=1) for product in range(len(pieces[0])))
    runs = sum(piece.shape[2] for piece in pieces)
    ranks = [-(-percent * runs // 100) - 1 for percent in PERCENTILES]
    levels = np.stack([np.sort(paths)[:, ranks].T for paths in by_product], axis=1)
    return StockBands(runs, step_for(periods), levels)
