"""CPLEX's XML solution."""

import re

from plsp.errors import InputError
from plsp.files.solutions.solvers.documents import shaped_like
from plsp.files.solutions.solvers.solved import Solved, damaged, no_plan, solved

_KEEP_NAMES = "With docplex, pass name= for each variable and leave ignore_names off."


def parse(text: str) -> Solved | None:
    """None for any other file. Of several solutions, the first is CPLEX's best."""
    if not re.match(r"\s*<", text) or "<CPLEXSolution" not in text:
        return None
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError("it declares XML entities, which CPLEX never does. Have the solver write it again.") from None
    except ElementTree.ParseError as error:
        raise damaged("CPLEX", error.position[0]) from None
    with shaped_like("CPLEX"):
        solution = next(root.iter("CPLEXSolution"))
        header = next(solution.iter("header")).attrib
        status = header.get("solutionStatusString", "")
        if header.get("primalFeasible") == "0" or re.search(r"infeasible\b|unbounded|no integer|relaxed", status):
            raise no_plan("CPLEX", status or "not feasible")
        pairs = [
            (each.get("name", f"x{index}"), each.attrib["value"])
            for index, each in enumerate(solution.iter("variable"))
        ]
        return solved("CPLEX", pairs, header.get("objectiveValue"), _KEEP_NAMES)
