"""GLPK's report, from `glpsol -o`."""

import re

from plsp.errors import InputError
from plsp.files.solutions.solvers.solved import NUMBER, Solved, damaged, no_plan, solved

_KEEP_NAMES = "With Pyomo, write the model with symbolic_solver_labels=True."
_COLUMN = re.compile(rf"\s*\d+ (\S.*?)\s+(?:(?:\*|B|N[LUFS])\s+)?({NUMBER})(?:\s+(?:{NUMBER}|=|< eps)){{0,3}}\s*")


def parse(text: str) -> Solved | None:
    """None for any other file."""
    if re.match(r"\s*c Problem:", text):
        raise InputError("GLPK's plain solution has no names. Write its report instead: glpsol -o FILE.")
    if not re.match(r"\s*Problem:.*\nRows: ", text):
        return None
    status = re.search(r"^Status: +(.+)", text, re.MULTILINE)
    if status and status[1].strip() not in ("INTEGER OPTIMAL", "INTEGER NON-OPTIMAL", "OPTIMAL", "FEASIBLE"):
        raise no_plan("GLPK", status[1])
    count = re.search(r"^Columns: +(\d{1,9})", text, re.MULTILINE)
    start = re.search(r"^ +No\. +Column name.*\n.*\n", text, re.MULTILINE)
    if not status or not count or not start or "End of output" not in text:
        raise damaged("GLPK")
    # A long name pushes its values to the next line.
    lines = re.sub(r"\n {19}", " ", text[start.end() :].partition("\n\n")[0]).splitlines()
    matches = [match for line in lines if (match := _COLUMN.fullmatch(line))]
    if len(matches) != int(count[1]):
        raise damaged("GLPK")
    objective = re.search(rf"^Objective:.*?({NUMBER}) \(M", text, re.MULTILINE)
    return solved(
        "GLPK", ((match[1], match[2]) for match in matches), objective and objective[1], _KEEP_NAMES, digits=6
    )
