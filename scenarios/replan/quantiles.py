"""Quantiles of each product's demand so far, by period.

Poisson demand adds up to Poisson demand, whose quantiles are exact. Sums of gamma or of cut normal demand have no
closed form, so their distributions are convolved on a grid, which is made coarser as the sum spreads. The user's own
paths have their own quantiles. Nothing is drawn at random, so a stress test is an independent check.
"""

from math import ceil, floor

import numpy as np
from scipy import special

from scenarios.stress.demand import Array, Demand, RandomDemand

_MOST_POINTS = 8192
# So much of a distribution may be cut off at either end.
_TAIL = 1e-12


def of_demand_so_far(demand: Demand, share: float) -> list[list[float]]:
    """By product and period: the least amount that the demand up to then stays within, with this probability."""
    if not isinstance(demand, RandomDemand):
        rank = max(ceil(round(share * demand.count, 6)), 1) - 1
        result: list[list[float]] = np.sort(np.cumsum(demand.paths, axis=1))[:, :, rank].tolist()
        return result
    return [_of_product(demand.kind, means, cv, share) for means, cv in zip(demand.means, demand.cvs, strict=True)]


def _of_product(kind: str, means: Array, cv: float, share: float) -> list[float]:
    if kind == "poisson":
        return [_poisson(mean, share) for mean in np.cumsum(means).tolist()]
    if not cv:
        return [float(each) for each in np.cumsum(means)]
    total = _Sum()
    quantiles: list[float] = []
    for mean in means.tolist():
        if not mean:
            quantiles.append(quantiles[-1] if quantiles else 0.0)
            continue
        one_period = _OnePeriod(kind, mean, cv)
        is_first = not total.step
        total.add(one_period)
        # A sum is never less than any of its parts, whose quantiles are exact.
        least = max(one_period.quantile(share), *quantiles[-1:], 0.0)
        quantiles.append(least if is_first else max(total.quantile(share), least))
    return quantiles


def _poisson(mean: float, share: float) -> float:
    if not mean:
        return 0.0
    count = max(floor(special.pdtrik(share, mean)) - 1, 0)
    while special.pdtr(count, mean) < share:
        count += 1
    return float(count)


class _OnePeriod:
    """One period's demand: gamma, or normal and cut at zero."""

    def __init__(self, kind: str, mean: float, cv: float) -> None:
        self.kind, self.mean, self.cv = kind, mean, cv

    def at_most(self, amounts: Array) -> Array:
        """The probability of no more than each amount."""
        shares: Array
        if self.kind == "gamma":
            shares = special.gammainc(self.cv**-2, np.maximum(amounts, 0.0) / (self.mean * self.cv**2))
        else:
            shares = np.where(amounts < 0, 0.0, special.ndtr((amounts / self.mean - 1) / self.cv))
        return shares

    def quantile(self, share: float) -> float:
        if self.kind == "gamma":
            return float(special.gammaincinv(self.cv**-2, share)) * self.mean * self.cv**2
        return max(self.mean * (1 + self.cv * float(special.ndtri(share))), 0.0)


class _Sum:
    """A distribution on a grid: `masses[i]` is the probability of about `origin + i * step`."""

    def __init__(self) -> None:
        self.origin, self.step, self.masses = 0.0, 0.0, np.ones(1)

    def add(self, demand: _OnePeriod) -> None:
        low, high = demand.quantile(_TAIL), demand.quantile(1 - _TAIL)
        self.step = self.step or (high - low) / (_MOST_POINTS / 2)
        while len(self.masses) + (high - low) / self.step > _MOST_POINTS:
            self._coarsen()
        edges = low + self.step * (np.arange(ceil((high - low) / self.step) + 2) - 0.5)
        own = np.diff(demand.at_most(edges))
        size = len(self.masses) + len(own) - 1
        masses = np.maximum(
            np.fft.irfft(np.fft.rfft(self.masses, 2 * _MOST_POINTS) * np.fft.rfft(own, 2 * _MOST_POINTS)), 0.0
        )
        so_far = np.cumsum(masses[:size])
        first, last = np.searchsorted(so_far, [_TAIL, so_far[-1] - _TAIL])
        self.masses = masses[first : last + 1] / so_far[-1]
        self.origin += low + first * self.step

    def quantile(self, share: float) -> float:
        edges = self.origin + self.step * (np.arange(len(self.masses) + 1) - 0.5)
        return float(np.interp(share, np.concatenate([[0.0], np.cumsum(self.masses)]), edges))

    def _coarsen(self) -> None:
        """Every second point shares its mass between its neighbours, which keeps the mean."""
        masses = np.append(self.masses, [0.0] * (1 + len(self.masses) % 2))
        kept, shared = masses[::2].copy(), masses[1::2] / 2
        kept[:-1] += shared
        kept[1:] += shared
        self.masses, self.step = kept, 2 * self.step
