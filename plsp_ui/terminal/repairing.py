"""A repair's outcome, in words, in the terminal and as JSON."""

from typing import Any

from plsp import Instance, Repair, words
from plsp.words import count, money, number
from plsp_ui.terminal import output, solving, verdict

_MAX_CHANGES = 30


def figures(moved: float | None, bound: float | None) -> str:
    """The distance and its bound, as far as they are known."""
    text = "no plan" if moved is None else f"moved {number(moved)}"
    return text if bound is None else f"{text}, bound {number(bound)}"


def show(instance: Instance, result: Repair) -> None:
    """The changes, and then the replay of the repaired plan."""
    if result.after is None or not result.after.valid:
        solving.show(instance, result, result.after)
        return
    word, rest = headline(result)
    output.say((word, "bold green" if result.status == "optimal" else "bold yellow"), rest)
    output.say(details(result))
    if result.changes:
        output.say()
        output.table(change_table(instance, result, _MAX_CHANGES))
    if len(result.changes) > _MAX_CHANGES:
        output.say(f"... and {len(result.changes) - _MAX_CHANGES:,} more. --json lists them all.", indent=2)
    output.say()
    verdict.show(instance, result.after)


def headline(result: Repair) -> tuple[str, str]:
    """What was done to a plan that is now valid, in a few words, and the rest of that sentence."""
    if result.changes:
        changes = count(len(result.changes), "change")
        return "Repaired", f": {changes}, adding or removing {number(result.moved or 0.0)} of run time."
    if result.before is not None and result.before.valid:
        return "Nothing to repair", ": the plan is valid, and its quantities stay."
    return "Repaired", ": the quantities stay. Only the order, the setups or the stated stock had to change."


def details(result: Repair) -> str:
    """What it does to the cost, and what is proved."""
    if result.before is None or result.after is None:
        return result.message
    before, after = money(result.before.cost.total), money(result.after.cost.total)
    cost = f"The cost stays at {after}." if before == after else f"The cost goes from {before} to {after}."
    return f"{cost} {result.message}"


def change_table(instance: Instance, result: Repair, most: int) -> list[list[str]]:
    """A header, and a row for each of the first changes."""
    rows = [["When", "Machine", "Product", "From", "To", "Change"]]
    for machine, product, period, before, after in result.changes[:most]:
        change = f"+{number(after - before)}" if after > before else number(after - before)
        rows.append([words.period(instance, period), machine or "", product, number(before), number(after), change])
    if instance.machines is None:
        return [[when, *rest] for when, _, *rest in rows]
    return rows


def to_dict(result: Repair) -> dict[str, Any]:
    """What `plsp repair --json` prints."""
    changes = [
        {"machine": machine, "product": product, "period": period, "from": before, "to": after}
        for machine, product, period, before, after in result.changes
    ]
    return solving.to_dict(result, result.after) | {"moved": result.moved, "changes": changes}
