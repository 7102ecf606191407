"""The .sol file that python-mip writes."""

import re

from plsp.files.solutions.solvers.solved import NUMBER, Solved, damaged, solved

_LINE = re.compile(rf"\s*\d{{1,9}}\s+(\S.*?)\s+({NUMBER})\s+{NUMBER}\s*")


def parse(text: str) -> Solved | None:
    """None for any other file."""
    head = re.match(rf"\s*Feasible solution - objective ({NUMBER})[ \t]*(?:\n|$)", text)
    if not head:
        return None
    pairs = []
    for number, line in enumerate(text.strip().splitlines()[1:], 2):
        if not (match := _LINE.fullmatch(line)):
            raise damaged("python-mip", number)
        pairs.append((match[1], match[2]))
    # Model.write puts 0.0 there, whatever the objective was.
    objective = head[1] if float(head[1]) else None
    return solved("python-mip", pairs, objective, "Pass name= to add_var for each variable.")
