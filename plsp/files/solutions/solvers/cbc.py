"""CBC's solution file."""

import re

from plsp.files.solutions.solvers.solved import NUMBER, Solved, damaged, no_plan, solved

_KEEP_NAMES = (
    "With PuLP, solve with prob.solve(solver, use_mps=False); with Pyomo, use symbolic_solver_labels=True. "
    "If you did, CBC has dropped all names because one is not ASCII or has over 100 characters. Give the products "
    "short ASCII names, or let Pyomo run CBC and keep its results as JSON: model.solutions.store_to(results), then "
    'results.write(filename="plan.json", format="json").'
)
_LINE = re.compile(rf"\s*(?:\*\*)?\s*(\d{{1,9}})\s+(\S.*?)\s+({NUMBER})\s+{NUMBER}\s*")


def parse(text: str) -> Solved | None:
    """None for any other file."""
    head = re.match(
        r"\s*((?:Optimal|Infeasible|Integer infeasible|Unbounded|Stopped|Status unknown).*?) - objective value +(\S+)",
        text,
    )
    if not head:
        return None
    # Two stars mark a value that is outside its bounds.
    stopped_with_plan = head[1].startswith("Stopped") and "no integer solution" not in head[1] and "\n**" not in text
    if not head[1].startswith("Optimal") and not stopped_with_plan:
        raise no_plan("CBC", head[1])
    pairs: list[tuple[str, str]] = []
    previous = -1
    for number, line in enumerate(text.strip().splitlines()[1:], 2):
        if not (match := _LINE.fullmatch(line)):
            raise damaged("CBC", number)
        if int(match[1]) <= previous:
            # The index starts again: all that came so far were constraints.
            pairs = []
        previous = int(match[1])
        pairs.append((match[2], match[3]))
    return solved("CBC", pairs, head[2], _KEEP_NAMES, digits=8)
