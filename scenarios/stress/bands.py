"""The spread of closing stock over time. Percentiles need whole paths, so they come from a sample of the runs."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.stress.demand import Array

PERCENTILES = (5, 25, 50, 75, 95)
MAX_POINTS = 365
MIN_RUNS = 50
MAX_RUNS = 10_000
MAX_VALUES = 8_000_000


class StockBands(NamedTuple):
    """`levels` is by percentile, product and group of `step` periods. A group counts with its lowest closing stock."""

    runs: int
    step: int
    levels: Array


def step_for(periods: int) -> int:
    """How many periods make one point."""
    return ceil(periods / MAX_POINTS)


def sampled_runs(runs: int, products: int, periods: int, seed: int) -> NDArray[np.int64]:
    """The numbers of the runs whose stock is kept. They are random, since a user's scenarios may be in some order."""
    values_in_a_run = products * min(periods, MAX_POINTS)
    affordable = max(MAX_VALUES // values_in_a_run, MIN_RUNS)
    size = min(affordable, MAX_RUNS, runs)
    return np.sort(np.random.default_rng(seed).choice(runs, size, replace=False))


def of_paths(pieces: Sequence[Array], periods: int) -> StockBands | None:
    """The percentiles of the sampled stock, which comes in pieces by product, group of periods and run.

    After an early stop there may be no sampled run, and then there are no bands.
    """
    if not pieces:
        return None
    runs = sum(piece.shape[-1] for piece in pieces)
    ranks = [ceil(percent * runs / 100) - 1 for percent in PERCENTILES]
    levels = []
    for product in range(len(pieces[0])):
        paths = np.concatenate([piece[product] for piece in pieces], axis=1)
        levels.append(np.sort(paths)[:, ranks].T)
    return StockBands(runs, step_for(periods), np.stack(levels, axis=1))
