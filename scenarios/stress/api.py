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
from validator import Report, validate

if TYPE_CHECKING:
    import pandas as pd

    from scenarios.stress.conditions import StressConditions
    from scenarios.stress.demand import Demand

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
    from scenarios.stress.conditions import StressConditions

    given = plans if isinstance(plans, Mapping) else {"plan": plans}
    instance, read = as_instance_and_plans(instance, list(given.values()), variables=variables, tolerance=tolerance)
    named_plans = dict(zip(given, read, strict=True))
    noise = Tolerance.of(instance, tolerance)
    _check_arguments(named_plans, service, min_fill_rate)
    seed = limits.whole(seed, "the seed", 0, 2**64)
    if runs is not None:
        runs = limits.whole(runs, "the number of runs", 1, MAX_RUNS)
    disruptions = engine.disruptions(instance, setup_cv, mtbf, mttr)
    source, runs, demand_notes = _demand(instance, demand, cv, scenarios, runs, seed, machine_varies=bool(disruptions))

    reports = _validate_each(instance, named_plans, tolerance)
    file_notes = dict.fromkeys(note for report in reports.values() for note in report.notes)
    notes = [*file_notes, *demand_notes]
    if not all(report.valid for report in reports.values()):
        return StressResult(runs=0, seed=seed, service=service, plans=(), reports=reports, notes=tuple(notes))

    noise = _forgiving_rounding(noise, instance, named_plans.values())
    conditions = StressConditions(instance, noise, engine.planned(instance, reports), disruptions, lost_sales, seed)
    if workers is None and _is_quick(conditions, runs):
        workers = 1
    with Workers(workers, scheduler) as pool:
        tallies = engine.run(conditions, source, runs, service, pool, progress or (lambda *_: None))

    done = tallies[0].runs
    independent = summary.independent_runs(conditions, source, done)
    # The safety stock rests on the runs that it does not cover.
    if independent and independent * (1 - service) < 10:
        notes.append(f"Only {independent:,} independent run(s): too few for a firm safety stock, or firm intervals.")
    details = Details(
        conditions=summary.conditions_in_words(conditions, source, scenarios),
        bands=tuple(bands.of_paths(tally.stock, len(instance.periods)) for tally in tallies),
    )
    risks = tuple(
        summary.plan_risk(name, conditions, plan, tally, service, independent)
        for name, plan, tally in zip(named_plans, conditions.plans, tallies, strict=True)
    )
    return StressResult(
        runs=done,
        seed=seed,
        service=service,
        plans=risks,
        reports=reports,
        notes=tuple(notes),
        interrupted=done < runs,
        _details=details,
        min_fill_rate=min_fill_rate,
    )


def _check_arguments(plans: Mapping[str, Plan], service: float, min_fill_rate: float | None) -> None:
    if min_fill_rate is not None and not 0 <= limits.finite(min_fill_rate, "the least fill rate") <= 1:
        raise InputError(f"{option('min_fill_rate')} is {min_fill_rate:g}, but it is a share. Write 0.98 for 98%.")
    if not plans:
        raise InputError("there is no plan to test. Give at least one.")
    if not 0 < limits.finite(service, "the service level") < 1:
        raise InputError(f"the service level is {service:g}, but it is a share between 0 and 1. Write 0.95 for 95%.")


def _demand(
    instance: Instance,
    kind: str | None,
    cv: float | Mapping[str, float] | None,
    scenarios: "FilePath | pd.DataFrame | None",
    runs: int | None,
    seed: int,
    machine_varies: bool,
) -> "tuple[Demand, int, list[str]]":
    """Where demand comes from, how many runs there will be, and what the user should know about both."""
    from scenarios.stress.demand import own_demand, random_demand

    if scenarios is None:
        runs = runs or DEFAULT_RUNS
        demand, notes = random_demand(instance, kind or "gamma", cv, seed, runs)
        return demand, runs, notes
    if kind is not None or cv is not None:
        raise InputError(
            f"scenarios replace random demand. Leave out either them, or {option('demand')} and {option('cv')}."
        )
    return own_demand(instance, scenarios, runs, machine_varies)


def _validate_each(instance: Instance, plans: Mapping[str, Plan], tolerance: float | None) -> dict[str, Report]:
    reports = {}
    for name, plan in plans.items():
        with located(name):
            reports[name] = validate(instance, plan, tolerance=tolerance)
    return reports


def _is_quick(conditions: "StressConditions", runs: int) -> bool:
    """Whether starting other processes would take longer than the runs themselves."""
    draws = runs * len(conditions.instance.products) * len(conditions.instance.periods)
    return not conditions.disruptions and draws < 1e8


def _forgiving_rounding(tolerance: Tolerance, instance: Instance, plans: Iterable[Plan]) -> Tolerance:
    """Widen the tolerance for plans whose files print few digits.

    Three lots of 33.3333 fall just short of a demand of 100. `validate` forgives that, so it is no shortage in a run.
    """
    quantity = dict(tolerance.quantity)
    for plan in plans:
        for name, doubts in rounding.doubt_of_stock(instance, plan).items():
            quantity[name] = max(quantity[name], tolerance.quantity[name] + doubts[-1])
        tolerance = tolerance.for_plan(instance, plan)
    return replace(tolerance, quantity=quantity)
