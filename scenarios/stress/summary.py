"""From a plan's tally to its figures."""

from collections import Counter
from collections.abc import Callable, Iterator
from os import PathLike
from pathlib import Path

import numpy as np

from plsp import words
from scenarios.stress import estimates
from scenarios.stress.chunk import Planned, Trial
from scenarios.stress.demand import Demand, RandomDemand
from scenarios.stress.result import Difference, Estimate, PlanRisk, ProductRisk, WeakSpot
from scenarios.stress.sample import Sample
from scenarios.stress.tally import Tally
from validator.findings import tidy

MAX_WEAK_SPOTS = 5


def plan_risk(name: str, trial: Trial, plan: Planned, tally: Tally, service: float, draws: int) -> PlanRisk:
    """`draws` is how many runs are independent. 0 means that nothing is random, and every figure is exact."""

    def figure(method: Callable[[Sample], Estimate], sample: Sample) -> Estimate:
        found = method(sample.as_if_only(draws or sample.n))
        return Estimate(*map(tidy, (found.mean, found.low, found.high) if draws else (found.mean,) * 3))

    products = tuple(
        ProductRisk(
            product.name,
            figure(estimates.share_without, tally.unmet[index]),
            tuple((tally.short_runs[index] / tally.runs).tolist()),
            float(f"{tally.safety_stock(index, service):.10g}"),
        )
        for index, product in enumerate(trial.instance.products)
    )
    samples, difference = tally.samples, None
    if "cost rise" in samples:
        gains = (figure(estimates.difference_of_shares, samples[f"{key} gain"]) for key in ("no_shortage", "fill_rate"))
        difference = Difference(next(gains), next(gains), figure(estimates.mean, samples["cost rise"]))
    # Risks that are about equal differ only by chance, and then the earliest matter most.
    grades = np.round(5 * tally.short_runs / max(tally.short_runs.max(), 1))
    peaks = (spot for spot in _peaks(plan, tally) if grades[spot])
    spots = sorted(peaks, key=lambda spot: (-grades[spot], spot[1]))[:MAX_WEAK_SPOTS]
    return PlanRisk(
        name,
        figure(estimates.share_without, samples["short"]),
        figure(estimates.share_without, samples["unmet"]),
        figure(estimates.mean, samples["cost"]),
        products,
        tuple(_weak_spot(trial, plan, tally, *spot) for spot in sorted(spots, key=lambda spot: spot[::-1])),
        difference,
    )


def conditions(trial: Trial, demand: Demand, scenarios: object) -> str:
    """Such as "gamma demand with cv 0.2; backlog"."""
    if not isinstance(demand, RandomDemand):
        parts = [f"demand from {Path(scenarios).name if isinstance(scenarios, str | PathLike) else 'your scenarios'}"]
    elif demand.kind in ("poisson", "fixed"):
        parts = [f"{demand.kind} demand"]
    else:
        ((usual, count),) = Counter(demand.cvs).most_common(1)
        shared = [usual] if count > 1 or len(demand.cvs) == 1 else []
        pairs = zip(trial.instance.products, demand.cvs, strict=True)
        cvs = [*(f"{cv:g}" for cv in shared), *(f"{each.name}={cv:g}" for each, cv in pairs if cv not in shared)]
        parts = [f"{demand.kind} demand with cv {', '.join(cvs)}"]
    parts.append("lost sales" if trial.lost_sales else "backlog")
    machine = trial.disruptions
    parts += [f"setup cv {machine.setup_cv:g}"] * bool(machine.setup_cv)
    parts += [f"mtbf {words.number(machine.mtbf)} and mttr {words.number(machine.mttr)}"] if machine.mttr else []
    return "; ".join(parts)


def _peaks(plan: Planned, tally: Tally) -> Iterator[tuple[int, int]]:
    """From each lot to the next, the first period with the highest risk: its neighbours tell the same story."""
    for product, counts in enumerate(tally.short_runs):
        starts = sorted({0, *np.flatnonzero(plan.output[product]).tolist()})
        for start, end in zip(starts, [*starts[1:], len(counts)], strict=True):
            if counts[peak := start + int(counts[start:end].argmax())]:
                yield product, peak


def _weak_spot(trial: Trial, plan: Planned, tally: Tally, index: int, period: int) -> WeakSpot:
    product, output = trial.instance.products[index], plan.output[index]
    demanded = sum(product.demand[: period + 1])
    stock = product.initial_stock + float(output[: period + 1].sum()) - demanded
    left = words.number(stock) if stock > trial.tolerance.quantity[product.name] else "nothing"
    cause = f"The plan leaves {left} in stock after an expected demand of {words.number(demanded)} so far"
    later = np.flatnonzero(output[period + 1 :])
    cause += f", and the next lot is in period {period + 2 + later[0]}." if later.size else ", and makes no more."
    if late := tally.late_runs[index, period] / tally.runs:
        cause += f" Output is behind the plan by then in {words.percent(late)} of the runs."
    return WeakSpot(product.name, period + 1, float(tally.short_runs[index, period] / tally.runs), cause)
