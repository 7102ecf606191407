"""Sums over runs that chunks can add up. Workers need only these, and start sooner without SciPy."""

from typing import NamedTuple

from scenarios.stress.demand import Array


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
