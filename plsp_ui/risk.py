"""A stress test's result in the terminal."""

from collections.abc import Callable

from plsp import Instance, words
from plsp_ui import terminal
from scenarios import StressResult
from scenarios.stress.result import Estimate, PlanRisk


def show(instance: Instance, result: StressResult, conditions: str) -> None:
    """Each plan's figures, and how each differs from the first."""
    stopped = ", stopped early" * result.interrupted
    terminal.say(f"{words.count(result.runs, 'run')}{stopped}, seed {result.seed}: {conditions}.")
    terminal.say(("Brackets hold 95% intervals.", "dim"))
    for note in result.notes:
        terminal.say(("Note: ", "bold yellow"), note)
    for plan in result.plans:
        terminal.say()
        _show_plan(instance, plan, result)
    for plan in result.plans:
        if (difference := plan.difference) is not None:
            terminal.say()
            terminal.say((f"{plan.name} less {result.plans[0].name}, on the same draws", "bold"))
            terminal.table(
                [
                    ["No shortage at all", *_difference(difference.no_shortage, _points, " points")],
                    ["Fill rate", *_difference(difference.fill_rate, _points, " points")],
                    ["Cost", *_difference(difference.cost, lambda cost: "+" * (cost > 0) + words.money(cost), "")],
                ]
            )


def percent(share: float) -> str:
    """Two decimals, or as many as it takes not to read as all or nothing."""
    decimals = next((n for n in range(2, 8) if 0 < round(100 * share, n) < 100), 2)
    return f"{share:.{decimals}%}"


def _show_plan(instance: Instance, plan: PlanRisk, result: StressResult) -> None:
    terminal.say((plan.name, "bold"))
    planned = f"planned: {words.money(result.reports[plan.name].cost.total)}"
    terminal.table(
        [
            ["No shortage at all", *_cells(plan.no_shortage, percent), ""],
            ["Fill rate", *_cells(plan.fill_rate, percent), ""],
            ["Cost", *_cells(plan.cost, words.money), planned],
        ]
    )
    terminal.say()
    rows = [[each.name, *_cells(each.fill_rate, percent), words.at_least(each.safety_stock)] for each in plan.products]
    terminal.table([["Product", "Fill rate", "", f"Safety stock for {100 * result.service:g}%"], *rows])
    if plan.weak_spots:
        terminal.say()
        terminal.say("Weakest spots:", indent=2)
    for spot in plan.weak_spots:
        where = (
            f"{spot.product} is short in {words.period(instance, spot.period)} in {percent(spot.risk)} of the runs. "
        )
        terminal.say((where, "yellow"), spot.cause, indent=4)


def _cells(estimate: Estimate, text: Callable[[float], str], unit: str = "") -> list[str]:
    interval = f"({text(estimate.low)} to {text(estimate.high)})" if estimate.low < estimate.high else ""
    return [text(estimate.mean) + unit, interval]


def _difference(estimate: Estimate, text: Callable[[float], str], unit: str) -> list[str]:
    reading = "higher" if estimate.low > 0 else "lower" if estimate.high < 0 else "no clear difference"
    return [*_cells(estimate, text, unit), reading]


def _points(share: float) -> str:
    return f"{round(100 * share, 2) + 0.0:+.2f}"
