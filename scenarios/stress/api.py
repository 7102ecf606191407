"""The way into a stress test. NumPy is imported only when one runs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from plsp import limits, rounding
from plsp.caller import option
from plsp.errors import InputError, located
from plsp.files.disk import FilePath
from plsp.instance import Instance
from plsp.io import as_instance_and_plans
from plsp.plan import Plan
from plsp.tolerance import Tolerance
from scenarios.stress.result import Details, StressResult
from validator import validate

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_RUNS = 10_000
MAX_RUNS = 100_000_000


def stress_test(
    instance: Instance | FilePath,
    plans: Plan | FilePath | Mapping[str, Plan | FilePath] | None = None,
    *,
    demand: str | None = None,
    cv: float | Mapping[str, float] | None = None,
    scenarios: "FilePath | pd.DataFrame | None" = None,
    lost_sales: bool = False,
    service: float = 0.95,
    setup_cv: float = 0.0,
    mtbf: float | None = None,
    mttr: float | None = None,
    runs: int | None = None,
    seed: int = 0,
    min_fill_rate: float | None = None,
    tolerance: float | None = None,
    variables: Mapping[str, str] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StressResult:
    """Run a plan, or several by name on the same draws, many times. Ctrl-C gives the runs done so far."""
    from scenarios.parallel import Workers
    from scenarios.stress import bands, engine, summary
    from scenarios.stress.chunk import Trial
    from scenarios.stress.demand import Demand, DemandPaths, own_demand, random_demand

    given = plans if isinstance(plans, Mapping) else {"plan": plans}
    instance, read = as_instance_and_plans(instance, list(given.values()), variables=variables, tolerance=tolerance)
    named = dict(zip(given, read, strict=True))
    scaled = Tolerance.of(instance, tolerance)
    if min_fill_rate is not None and not 0 <= limits.finite(min_fill_rate, "the least fill rate") <= 1:
        raise InputError(f"{option('min_fill_rate')} is {min_fill_rate:g}, but it is a share. Write 0.98 for 98%.")
    if not named:
        raise InputError("there is no plan to test. Give at least one.")
    if not 0 < limits.finite(service, "the service level") < 1:
        raise InputError(f"the service level is {service:g}, but it is a share between 0 and 1. Write 0.95 for 95%.")
    seed = limits.whole(seed, "the seed", 0, 2**64)
    runs = None if runs is None else limits.whole(runs, "the number of runs", 1, MAX_RUNS)
    disruptions = engine.disruptions(instance, setup_cv, mtbf, mttr)
    source: Demand
    if scenarios is None:
        runs = runs or DEFAULT_RUNS
        source, notes = random_demand(instance, demand or "gamma", cv, seed, runs)
    elif demand is not None or cv is not None:
        raise InputError(
            f"scenarios replace random demand. Leave out either them, or {option('demand')} and {option('cv')}."
        )
    else:
        source, runs, notes = own_demand(instance, scenarios, runs, bool(disruptions))

    reports = {}
    for name, plan in named.items():
        with located(name):
            reports[name] = validate(instance, plan, tolerance=tolerance)
    notes = [*dict.fromkeys(note for report in reports.values() for note in report.notes), *notes]
    if not all(report.valid for report in reports.values()):
        return StressResult(0, seed, service, (), reports, tuple(notes))
    scaled = _forgiving_rounding(scaled, instance, named.values())
    trial = Trial(instance, scaled, engine.planned(instance, reports), disruptions, lost_sales, seed)
    if workers is None and not disruptions and runs * len(instance.products) * len(instance.periods) < 1e8:
        workers = 1  # Starting processes would take longer than the runs.
    with Workers(workers, scheduler) as pool:
        tallies = engine.run(trial, source, runs, service, pool, progress or (lambda *_: None))

    done = tallies[0].runs
    # Running a path again tells nothing new about demand.
    draws = (
        min(done, source.paths.shape[2])
        if isinstance(source, DemandPaths)
        else done * (source.is_random or bool(disruptions))
    )
    if draws and draws * (1 - service) < 10:
        notes.append(f"Only {draws:,} independent run(s): too few for a firm safety stock, or firm intervals.")
    risks = (
        summary.plan_risk(name, trial, plan, tally, service, draws)
        for name, plan, tally in zip(named, trial.plans, tallies, strict=True)
    )
    details = Details(
        summary.conditions(trial, source, scenarios),
        tuple(bands.of_paths(tally.stock, len(instance.periods)) for tally in tallies),
    )
    return StressResult(done, seed, service, tuple(risks), reports, tuple(notes), done < runs, details, min_fill_rate)


def _forgiving_rounding(tolerance: Tolerance, instance: Instance, plans: Iterable[Plan]) -> Tolerance:
    """What `validate` forgives a file that prints few digits is no shortage in a run either."""
    quantity = dict(tolerance.quantity)
    for plan in plans:
        for name, doubts in rounding.doubt_of_stock(instance, plan).items():
            quantity[name] = max(quantity[name], tolerance.quantity[name] + doubts[-1])
        tolerance = tolerance.for_plan(instance, plan)
    return replace(tolerance, quantity=quantity)
