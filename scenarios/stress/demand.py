"""Random demand, with the instance's as its mean."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from plsp import limits
from plsp.errors import InputError, located, quoted, suggestion
from plsp.files.disk import FilePath
from plsp.files.instance import scenarios as scenario_table
from plsp.files.notes import collected
from plsp.files.tables import sources
from plsp.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

Array: TypeAlias = NDArray[np.float64]
KINDS = ("gamma", "normal", "poisson", "fixed")
DEFAULT_CV = 0.2
MAX_CV = 10
# Runs whose demand comes from one stream of random numbers. Their vectors fit the processor's cache.
BLOCK = 8192


@dataclass(frozen=True)
class RandomDemand:
    """Independent across products and periods. `means` is by product and period."""

    kind: str
    means: Array
    cvs: tuple[float, ...]
    seed: int
    runs: int

    @property
    def is_random(self) -> bool:
        """Whether two runs can differ."""
        return any(row.any() and (cv or self.kind == "poisson") for row, cv in zip(self.means, self.cvs, strict=True))

    def of_product(self, product: int, runs: range) -> Iterator[Array | float]:
        """Each period's demand in these runs, which lie in one block. The vector is reused for the next period."""
        block, offset = divmod(runs.start, BLOCK)
        rng = np.random.default_rng([self.seed, block, product])
        drawn, cv = np.empty(min(BLOCK, self.runs - block * BLOCK)), self.cvs[product]
        for mean in self.means[product].tolist():
            if not mean or (not cv and self.kind != "poisson"):
                yield mean
                continue
            if self.kind == "poisson":
                drawn[:] = rng.poisson(mean, len(drawn))
            elif self.kind == "gamma":
                rng.standard_gamma(cv**-2, out=drawn)
                drawn *= mean * cv**2
            else:
                np.maximum(rng.normal(mean, mean * cv, len(drawn)), 0.0, out=drawn)
            yield drawn[offset : offset + len(runs)]

    def part(self, runs: range) -> "RandomDemand":
        """What a worker needs for these runs."""
        return self


@dataclass(frozen=True)
class DemandPaths:
    """The user's own paths, by product, period and path. Run `first` has the first path, and they repeat in turn."""

    paths: Array
    first: int = 0

    def of_product(self, product: int, runs: range) -> Iterator[Array | float]:
        """Each period's demand in these runs."""
        yield from self.part(runs).paths[product]

    def part(self, runs: range) -> "DemandPaths":
        """What a worker needs for these runs."""
        if (runs.start, len(runs)) == (self.first, self.paths.shape[2]):
            return self
        return DemandPaths(self.paths[:, :, (np.asarray(runs) - self.first) % self.paths.shape[2]], runs.start)


Demand: TypeAlias = RandomDemand | DemandPaths


def random_demand(
    instance: Instance, kind: str, cv: float | Mapping[str, float] | None, seed: int, runs: int
) -> tuple[RandomDemand, list[str]]:
    """The demand, and what the user should know about it."""
    if kind not in KINDS:
        raise InputError(f"there is no distribution {quoted(kind)}. {suggestion(str(kind), KINDS)}")
    names = [product.name for product in instance.products]
    given = cv if isinstance(cv, Mapping) else {} if cv is None else dict.fromkeys(names, cv)
    with located("the cv"):
        cvs = dict.fromkeys(names, DEFAULT_CV) | {instance.product(j).name: checked_cv(v) for j, v in given.items()}
    notes = []
    if kind in ("poisson", "fixed"):
        notes += [f"The cv is not used: {kind} demand has no spread to choose."] * any(given.values())
        cvs = dict.fromkeys(names, 0.0)
    if kind == "normal" and (widest := max(cvs.values())):
        rise = NormalDist().cdf(1 / widest) + widest * NormalDist().pdf(1 / widest) - 1
        if rise > 1e-3:
            notes.append(
                f"Normal draws are cut at zero, which raises mean demand by {rise:.1%} at a cv of {widest:g}. "
                "Gamma demand keeps the mean."
            )
    means = np.array([product.demand for product in instance.products])
    return RandomDemand(kind, means, tuple(cvs.values()), seed, runs), notes


def own_demand(
    instance: Instance, source: "FilePath | pd.DataFrame", runs: int | None, machine_varies: bool
) -> tuple[DemandPaths, int, list[str]]:
    """The user's paths, the number of runs, and what the user should know about them."""
    with collected() as notes, sources.opened(source, "scenarios", sources.names_in(instance)) as cells:
        paths = np.array(scenario_table.parse(cells, instance)).transpose(1, 2, 0)
    count = paths.shape[2]
    notes += [
        f"No scenario has any demand for {product.name}."
        for product, own in zip(instance.products, paths, strict=True)
        if any(product.demand) and not own.any()
    ]
    # Whole rounds only, so that every path weighs the same.
    rounds = -(-runs // count) if runs and machine_varies else 1
    if runs and runs != rounds * count:
        notes.append(f"Each of the {count:,} scenarios is run {'once' if rounds == 1 else f'{rounds:,} times'}.")
    return DemandPaths(paths), rounds * count, notes


def checked_cv(value: object) -> float:
    """A coefficient of variation. One too small to matter is 0."""
    cv = limits.non_negative(value, "it")
    if cv > MAX_CV:
        raise InputError(f"it is {cv:g}, but a cv is a share of the mean, at most {MAX_CV}. Write 0.2 for 20%.")
    return cv if cv > 1e-9 else 0.0
