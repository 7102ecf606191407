"""The page of one plan's replay, from `validate` or `solve`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from plsp import Instance, Solution, words
from plsp_ui.charts import gantt, load, marks, stock, style
from plsp_ui.charts.marks import Mark
from plsp_ui.charts.scope import Scope
from plsp_ui.charts.time_axis import TimeAxis
from plsp_ui.pages.document import Page
from plsp_ui.terminal import solving, verdict
from validator import Report
from validator.evidence import Evidence
from validator.findings import evidence_of


def page(report: Report, *sources: Path) -> Page:
    """The page of a report. `sources` are the files that were read, which its title names."""
    result = Page("replay.html", title("Replay", evidence_of(report).instance, *sources))
    result.context = {"replay": section(result, report), "solver": None, "notes": report.notes}
    return result


def solution_page(instance: Instance, solution: Solution, report: Report | None, source: Path) -> Page:
    """The replay, and what the model says of its plan, or of having none."""
    result = Page("replay.html", title("Solution", instance, source))
    solver = {"claim": solving.claim(solution, report), "message": solving.message(solution, report)}
    replay = section(result, report) if report else None
    result.context = {"replay": replay, "solver": solver, "notes": instance.notes}
    return result


def title(kind: str, instance: Instance, *sources: Path) -> str:
    """Such as "Replay of fasteners: instance.json, plan.csv". A page is passed on, so it names no folders."""
    named = f"{kind} of {instance.name}" if instance.name else kind
    if not sources:
        return named
    file_names = dict.fromkeys(path.absolute().name for path in sources)
    return f"{named}: {', '.join(file_names)}"


def axis_for(report: Report) -> TimeAxis:
    """The axis of a replay's charts. Of too many products, those with a finding get a row, and then the busiest."""
    evidence = evidence_of(report)
    instance = evidence.instance
    busy = Counter(event.product for event in report.log if event.kind != "idle")
    listed = marks.marks_of(report, evidence)
    first_error: dict[str | None, int] = {}
    for mark in listed:
        if mark.finding.severity == "error":
            first_error.setdefault(mark.finding.product, mark.number)
    with_finding = {mark.finding.product for mark in listed}

    def importance(position: int) -> tuple[float, ...]:
        name = instance.products[position].name
        return -first_error.get(name, float("inf")), name in with_finding, busy[name]

    reach = max((event.end + event.missing for event in report.log if load.lacks_time(evidence, event)), default=0.0)
    return TimeAxis(Scope.of(instance, importance), instance.boundaries, (mark.periods for mark in listed), reach)


def section(on: Page, report: Report, prefix: str = "", axis: TimeAxis | None = None) -> dict[str, Any]:
    """Put a replay's charts on a page, their names after `prefix`, and return what the templates need."""
    evidence = evidence_of(report)
    if axis is None:
        axis = axis_for(report)
    listed = marks.marks_of(report, evidence)
    machine = on.add(f"{prefix}machine", gantt.machine_chart(evidence, axis, listed), axis)
    loads = on.add(f"{prefix}load", load.load_chart(report, evidence, axis), axis)
    stocks = [on.add(prefix + name, chart, axis) for name, chart in stock.stock_charts(evidence, axis, listed)]
    return {
        "valid": report.valid,
        "headline": verdict.headline(report),
        "cost": verdict.cost_line(report),
        "findings": [_listed(mark, axis, machine, stocks) for mark in listed],
        "unlisted": len(report.findings) - len(listed),
        "notes": _notes(evidence, axis),
        "axis": on.number(axis),
        "machine": machine,
        "load": loads,
        "stocks": stocks,
    }


def _listed(mark: Mark, axis: TimeAxis, machine: dict[str, Any], stocks: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """A finding, and where a click on it leads."""
    scope = axis.scope
    finding = mark.finding
    row = scope.row(finding.product) if finding.product else 0
    chart = machine
    if finding.check == "stock" and row < len(scope.shown):
        chart = stocks[row // style.PANELS]
        row %= style.PANELS
    return {
        "number": mark.number,
        "finding": finding,
        "where": words.period(scope.instance, finding.period) if finding.period else "",
        "zoom": _zoom(mark, axis),
        "chart": chart["index"],
        "row": row,
    }


def _zoom(mark: Mark, axis: TimeAxis) -> tuple[float, float] | None:
    """The times that a click on a finding zooms to. In the last period, they take in what runs past the horizon."""
    if not mark.periods:
        return None
    start, end = axis.scope.times(mark.periods)
    if mark.finding.period == len(axis.boundaries) - 1:
        _, end = axis.whole
    return start, end


def _notes(evidence: Evidence, axis: TimeAxis) -> list[str]:
    """A sentence for each thing that the charts group or leave out."""
    scope = axis.scope
    notes = []
    if scope.left_out:
        notes.append(
            f"Of {len(evidence.instance.products):,} products, {len(scope.shown)} are shown: those with a finding, and "
            "the busiest. The others are aggregated in one row, and have no stock chart."
        )
    if scope.step > 1:
        notes.append(
            f"The {len(evidence.instance.periods):,} periods are aggregated in groups of {scope.step}: the load is the "
            "group's total and the demand its mean. The stock's area is its highest closing stock, and the line its "
            "lowest."
        )
    if gantt.is_grouped(evidence):
        notes.append(
            f"There are over {gantt.MAX_BARS:,} setups and lots, so they are aggregated in pale blocks, thicker where "
            "busier, except around the first findings. For a valid plan, --schedule lists them all."
        )
    if not axis.closed and 0 in evidence.instance.period_lengths:
        notes.append("There are too many closed periods to shade them.")
    return notes
