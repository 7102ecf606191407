"""Gurobi's .sol and JSON files."""

import re

from plsp.errors import InputError
from plsp.files.solutions.solvers.documents import from_json, shaped_like
from plsp.files.solutions.solvers.solved import NUMBER, Solved, damaged, no_plan, solved

_KEEP_NAMES = (
    "Gurobi drops all names if one has a space. Pass name= with underscores for spaces, or write a .json file with "
    "the parameter JSONSolDetail=1."
)
_BARE_LINE = re.compile(rf"[^\s,;|\[(]{{1,500}}(?:[\[(][^\t]{{0,2000}}[\])])? +{NUMBER}")
_NO_PLAN = {1: "not solved", 3: "infeasible", 4: "infeasible or unbounded", 5: "unbounded"}


def parse(text: str) -> Solved | None:
    """None for any other file."""
    if re.match(r"\s*\{", text) and '"SolutionInfo"' in text:
        return _json(text)
    if not re.match(r"\s*# (Solution for model|Objective value)", text) and not _is_bare(text):
        return None
    pairs = []
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip() and not line.startswith("#"):
            name, _, value = line.strip().rpartition(" ")
            if not name:
                raise damaged("Gurobi", number)
            pairs.append((name.strip(), value))
    objective = re.search(r"^# Objective value = (\S+)", text, re.MULTILINE)
    return solved("Gurobi", pairs, objective and objective[1], _KEEP_NAMES)


def _is_bare(text: str) -> bool:
    """Whether every line is a name and a value, as in a .sol file with no comment. No table is parted by spaces."""
    lines = (line.strip() for line in text.splitlines())
    pairs = [line for line in lines if line and not line.startswith("#")]
    return bool(pairs) and all(map(_BARE_LINE.fullmatch, pairs))


def _json(text: str) -> Solved:
    document = from_json(text, "Gurobi")
    with shaped_like("Gurobi"):
        info = document["SolutionInfo"]
        status = int(info["Status"])
        if status in _NO_PLAN or int(info.get("SolCount", "ObjVal" in info)) == 0:
            raise no_plan("Gurobi", _NO_PLAN.get(status, f"status {status}"))
        if "Vars" not in document or any("VarName" not in each for each in document["Vars"]):
            raise InputError(f"the file has no names of variables. {_KEEP_NAMES}")
        pairs = [(str(each["VarName"]), each["X"]) for each in document["Vars"]]
        return solved("Gurobi", pairs, info.get("ObjVal"), _KEEP_NAMES)
