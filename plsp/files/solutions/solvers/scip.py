"""SCIP's solution file."""

import re

from plsp.files.solutions.solvers.solved import NUMBER, Solved, damaged, no_plan, solved

_LINE = re.compile(rf"(\S.*?)\s+({NUMBER})\s+\(obj:[^)]*\)\s*")


def parse(text: str) -> Solved | None:
    """None for any other file."""
    if not re.match(r"\s*(solution status:|objective value:|no solution available)", text):
        return None
    pairs, objective = [], None
    for number, line in enumerate(text.strip().splitlines(), 1):
        if re.match(r"no solution available|solution status:.*(infeasible|unbounded)", line):
            raise no_plan("SCIP", line)
        if line.startswith("objective value:"):
            objective = line.partition(":")[2].strip()
        elif match := _LINE.fullmatch(line):
            pairs.append((match[1], match[2]))
        elif not line.startswith("solution status:"):
            raise damaged("SCIP", number)
    if objective is None:
        raise damaged("SCIP")
    return solved("SCIP", pairs, objective, "Pass name= to addVar for each variable.")
