"""Pyomo's results, as JSON or YAML."""

import re

from plsp.errors import InputError, quoted
from plsp.files.solutions.solvers.documents import from_json, from_yaml, shaped_like
from plsp.files.solutions.solvers.solved import Solved, no_plan, solved

_KEEP_NAMES = "Call model.solutions.store_to(results) before results.write()."
_NO_PLAN = re.compile("infeasible|unbounded|error|invalid|failure|nosolution|intermediateNonInteger", re.IGNORECASE)


def parse(text: str) -> Solved | None:
    """None for any other file."""
    if re.match(r"\s*\{", text) and '"Problem"' in text:
        document = from_json(text, "Pyomo")
    elif re.search(r"^Problem: *\n *- ", text[:5000], re.MULTILINE):
        _check_names_suit_yaml(text)
        document = from_yaml(text, "Pyomo")
    else:
        return None
    with shaped_like("Pyomo"):
        ended = str(document["Solver"][0].get("Termination condition", ""))
        # The first entry only counts the solutions.
        found = [each for each in document.get("Solution", ()) if "Variable" in each]
        for status in (ended, *(str(each.get("Status", "")) for each in found[:1])):
            if _NO_PLAN.search(status):
                raise no_plan("Pyomo's solver", status)
        if not found:
            if ended not in ("optimal", "feasible"):
                raise no_plan("Pyomo's solver", ended or "no solution")
            raise InputError(f"these results hold no values. {_KEEP_NAMES}")
        variables, objectives = found[0]["Variable"], found[0].get("Objective")
        pairs = [] if isinstance(variables, str) else [(str(name), each["Value"]) for name, each in variables.items()]
        objective = next(iter(objectives.values()))["Value"] if objectives and isinstance(objectives, dict) else None
        return solved("Pyomo", pairs, objective, _KEEP_NAMES)


def _check_names_suit_yaml(text: str) -> None:
    """Pyomo writes names with no quotes, so " #" in one starts a comment and ": " a value."""
    if match := re.search(r"^ {4}(\w+\[[^\n]*?( #|: )[^\n]*\]):$", text, re.MULTILINE):
        line = text.count("\n", 0, match.start()) + 1
        raise InputError(
            f"line {line}: Pyomo's YAML cannot hold the name {quoted(match[1])}, because of its {quoted(match[2])}. "
            'Write the results as JSON instead: results.write(filename="plan.json", format="json").'
        )
