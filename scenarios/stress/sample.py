"""Sums over runs that chunks can add up. Workers need only these, and start sooner without SciPy.

Every figure is a ratio of two means, such as unmet demand over all demand. Its variance follows from the two means and
the sums of squares and products. Those of two chunks can be merged exactly, so no run has to be kept.
"""

from typing import NamedTuple

from scenarios.stress.demand import Array


class Sample(NamedTuple):
    """A summary of pairs (x, y), one from each run.

    Attributes:
        n: The number of pairs.
        x: The mean of x.
        y: The mean of y.
        xx: The sum of (x - its mean) squared. Sums are about the mean, so that large costs lose no digits.
        xy: The sum of (x - its mean) times (y - its mean).
        yy: The sum of (y - its mean) squared.
    """

    n: int
    x: float
    y: float
    xx: float
    xy: float
    yy: float

    @staticmethod
    def of(x: Array, y: Array | None = None) -> "Sample":
        """Sum up two vectors. Without y, it is 1 in every run, and so the ratio is the mean of x."""
        # No dot products here: BLAS's sums depend on its threads, and so would the last digits of a result.
        mean_x = float(x.mean())
        dx = x - mean_x
        xx = float((dx * dx).sum())
        if y is None:
            return Sample(len(x), mean_x, y=1.0, xx=xx, xy=0.0, yy=0.0)
        mean_y = float(y.mean())
        dy = y - mean_y
        return Sample(len(x), mean_x, mean_y, xx, xy=float((dx * dy).sum()), yy=float((dy * dy).sum()))

    def merged(self, other: "Sample") -> "Sample":
        """Both samples as one. Each sum gains a term for the distance between the two samples' means."""
        n = self.n + other.n
        dx, dy = other.x - self.x, other.y - self.y
        share = other.n / n
        weight = self.n * other.n / n
        return Sample(
            n,
            x=self.x + share * dx,
            y=self.y + share * dy,
            xx=self.xx + other.xx + weight * dx * dx,
            xy=self.xy + other.xy + weight * dx * dy,
            yy=self.yy + other.yy + weight * dy * dy,
        )

    def as_if_only(self, n: int) -> "Sample":
        """The same means and spread, with the weight of at most n independent runs."""
        share = min(n / self.n, 1.0)
        return Sample(min(n, self.n), self.x, self.y, share * self.xx, share * self.xy, share * self.yy)

    @property
    def ratio(self) -> float:
        """The mean of x over the mean of y, or 0 if y is always 0."""
        return self.x / self.y if self.y else 0.0

    @property
    def variance(self) -> float:
        """The variance of the ratio, by the delta method."""
        if self.n < 2 or not self.y:
            return 0.0
        spread = self.xx - 2 * self.ratio * self.xy + self.ratio**2 * self.yy
        return max(spread, 0.0) / (self.n * (self.n - 1) * self.y**2)
