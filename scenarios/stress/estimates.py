"""Means and ratios with 95% intervals."""

from math import sqrt

from scipy.special import betaincinv, stdtrit

from scenarios.stress.result import Estimate
from scenarios.stress.sample import Sample


def mean(sample: Sample, extra_variance: float = 0.0) -> Estimate:
    """The sample's ratio, with Student's interval."""
    half = float(stdtrit(max(sample.n - 1, 1), 0.975)) * sqrt(sample.variance + extra_variance)
    return Estimate(sample.ratio, sample.ratio - half, sample.ratio + half)


def difference_of_shares(sample: Sample) -> Estimate:
    """The difference of two shares, from the differences run by run.

    If no run differs, the variance is 0, and Student's interval would claim that the plans are exactly alike. So the
    interval is widened as if one more run had differed, half each way.
    """
    if not sample.y:
        return Estimate(0.0, 0.0, 0.0)
    estimate = mean(sample, extra_variance=1 / sample.n**2)
    return Estimate(estimate.mean, max(estimate.low, -1.0), min(estimate.high, 1.0))


def share_without(sample: Sample) -> Estimate:
    """One less the sample's share: the fill rate, say, from the share of demand that is unmet.

    The interval is Clopper and Pearson's. Unlike a normal interval it stays within 0 and 1, and has a width where no
    run was short. It is meant for yes-or-no trials, so the sample counts as the number of such trials that would give
    the same variance.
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
