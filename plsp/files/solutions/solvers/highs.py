"""HiGHS: the raw, sparse and pretty styles."""

import re

from plsp.files.solutions.solvers.solved import NUMBER, Solved, damaged, no_plan, solved

_KEEP_NAMES = (
    "With Pyomo, write the model with symbolic_solver_labels=True; with highspy, pass name= for each variable."
)
_PRETTY = re.compile(
    rf"\s*\d+\s+(?:[A-Z]{{2}}\s+)?((?:{NUMBER}\s+){{2,4}})(?:(?:Continuous|Integer|Semi-\w+|Impl\w+)\s+)?(\S.*?)\s*"
)


def parse(text: str) -> Solved | None:
    """None for any other file."""
    if re.match(r"\s*Model status\s*\n", text):
        return _raw(text)
    return _pretty(text) if re.match(r"\s*Columns\s*\n\s*Index\s+Status", text) else None


def _raw(text: str) -> Solved:
    head = re.match(r"\s*Model status\s+(.+)\s+# Primal solution values\s+(\w+)", text)
    if head and head[2] in ("None", "Infeasible"):
        raise no_plan("HiGHS", head[1])
    columns = re.search(r"^# Columns (-?)(\d{1,9}).*\n", text, re.MULTILINE)
    if not head or not columns:
        raise damaged("HiGHS")
    _check_status(head[1])
    lines = text[columns.end() :].splitlines()[: int(columns[2])]
    if len(lines) < int(columns[2]):
        raise damaged("HiGHS")
    # In the sparse style, the column's index follows its value.
    fields, first = 3 if columns[1] else 2, text.count("\n", 0, columns.end()) + 1
    pairs = []
    for number, line in enumerate(lines, first):
        parts = line.strip().rsplit(None, fields - 1)
        if len(parts) < fields or line.startswith("# "):
            raise damaged("HiGHS", number)
        pairs.append((parts[0], parts[1]))
    objective = re.search(r"^Objective (\S+)", text, re.MULTILINE)
    return solved("HiGHS", pairs, objective and objective[1], _KEEP_NAMES)


def _pretty(text: str) -> Solved:
    status, objective = (
        re.search(rf"^{label}: (.+)", text, re.MULTILINE) for label in ("Model status", "Objective value")
    )
    if not status or not objective:
        raise damaged("HiGHS")
    _check_status(status[1])
    # An LP that was stopped shows wherever its method had got to. It has no column Type, unless it is a MIP's
    # relaxation, and that shows itself by its dual values.
    was_stopped = status[1].strip() != "Optimal"
    if was_stopped and "Type" not in text.lstrip().splitlines()[1]:
        raise no_plan("HiGHS", status[1])
    pairs = []
    for number, line in enumerate(text.lstrip().splitlines()[2:], 3):
        if line.strip() == "Rows":
            break
        if not (match := _PRETTY.fullmatch(line)):
            raise damaged("HiGHS", number)
        # The bounds come first, and without a solution they are all there is.
        if len(numbers := match[1].split()) < 3 or "inf" in objective[1]:
            raise no_plan("HiGHS", status[1])
        if was_stopped and len(numbers) > 3:
            raise no_plan("HiGHS", status[1])
        pairs.append((match[2], numbers[2]))
    return solved("HiGHS", pairs, objective[1].strip(), _KEEP_NAMES, digits=6)


def _check_status(status: str) -> None:
    if re.search("infeasible|unbounded|error|not set", status, re.IGNORECASE):
        raise no_plan("HiGHS", status)
