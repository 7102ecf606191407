"""Means and ratios with 95% intervals, from sums that chunks of runs can add up."""

from math import sqrt
from typing import NamedTuple

from scipy.special import betaincinv, stdtrit

from scenarios.stress.demand import Array
from scenarios.stress.result import Estimate


class Sample(NamedTuple):
    """Pairs (x, y), for the ratio of their means. Sums are about the mean, so that large costs lose no digits."""

    n: int
    x: float
    y: float
    xx: float
    xy: float
    yy: float

    @staticmethod
    def of(x: Array, y: Array | None = None) -> "Sample":
        """Without y, the ratio is the mean of x."""
        mean = float(x.mean())
        dx = x - mean
        if y is None:
            return Sample(len(x), mean, 1.0, float((dx * dx).sum()), 0.0, 0.0)
        # Not BLAS: its sums depend on its threads, and so would the last digits of a result.
        dy = y - y.mean()
        return Sample(len(x), mean, float(y.mean()), *(float(each.sum()) for each in (dx * dx, dx * dy, dy * dy)))

    def merged(self, other: "Sample") -> "Sample":
        """Both samples as one."""
        n, dx, dy = self.n + other.n, other.x - self.x, other.y - self.y
        weight, share = self.n * other.n / n, other.n / n
        sums = self.xx + other.xx + weight * dx * dx, self.xy + other.xy + weight * dx * dy
        return Sample(n, self.x + share * dx, self.y + share * dy, *sums, self.yy + other.yy + weight * dy * dy)

    def as_if_only(self, n: int) -> "Sample":
        """The same spread, with the weight of at most n independent runs."""
        share = min(n / self.n, 1.0)
        return Sample(min(n, self.n), self.x, self.y, share * self.xx, share * self.xy, share * self.yy)

    @property
    def ratio(self) -> float:
        """0 where y always is."""
        return self.x / self.y if self.y else 0.0

    @property
    def variance(self) -> float:
        """Of the ratio, by the delta method."""
        if self.n < 2 or not self.y:
            return 0.0
        spread = self.xx - 2 * self.ratio * self.xy + self.ratio**2 * self.yy
        return max(spread, 0.0) / (self.n * (self.n - 1) * self.y**2)


def mean(sample: Sample, extra_variance: float = 0.0) -> Estimate:
    """Student's interval."""
    half = float(stdtrit(max(sample.n - 1, 1), 0.975)) * sqrt(sample.variance + extra_variance)
    return Estimate(sample.ratio, sample.ratio - half, sample.ratio + half)


def difference_of_shares(sample: Sample) -> Estimate:
    """As if one more run had differed, half each way, so that a few runs that differ, or none, settle nothing."""
    if not sample.y:
        return Estimate(0.0, 0.0, 0.0)
    estimate = mean(sample, extra_variance=1 / sample.n**2)
    return Estimate(estimate.mean, max(estimate.low, -1.0), min(estimate.high, 1.0))


def share_without(sample: Sample) -> Estimate:
    """1 less a share, with Clopper and Pearson's interval for as many yes-or-no trials as would give its variance.

    Unlike a normal interval it stays within 0 and 1, and has a width where no run was short.
    """
    if not sample.y:
        return Estimate(1.0, 1.0, 1.0)
    share = min(max(sample.ratio, 0.0), 1.0)
    trials = float(sample.n)
    if 0 < share < 1 and sample.variance > 1e-24:
        trials = share * (1 - share) / sample.variance * sample.n / (sample.n - 1)
    hits = share * trials
    low = float(betaincinv(hits, trials - hits + 1, 0.025)) if share > 0 else 0.0
    high = float(betaincinv(hits + 1, trials - hits, 0.975)) if share < 1 else 1.0
    # A few small shortages say little about the size of the next, so they prove no more than none would.
    high = max(high, 1 - 0.025 ** (1 / sample.n))
    return Estimate(1 - share, 1 - max(high, share), 1 - min(low, share))
