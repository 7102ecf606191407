"""Means and ratios with 95% intervals."""

from math import sqrt

from scipy.special import betaincinv, stdtrit

from scenarios.stress.result import Estimate
from scenarios.stress.sample import Sample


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
