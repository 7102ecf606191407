"""Solvers' solution files, recognised by their content."""

from plsp.errors import InputError
from plsp.files.solutions.solvers import cbc, cplex, glpk, gurobi, highs, pyomo_results, python_mip, scip
from plsp.files.solutions.solvers.solved import Solved

READERS = (
    highs.parse,
    cbc.parse,
    glpk.parse,
    gurobi.parse,
    cplex.parse,
    scip.parse,
    pyomo_results.parse,
    python_mip.parse,
)


def parse(text: str) -> Solved | None:
    """None where the text is no solver's."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    found = next(filter(None, (reader(text) for reader in READERS)), None)
    if found is None and text.lstrip().startswith(("{", "<")):
        raise InputError(
            "this is neither a table nor a solver's solution. The instance comes first, and then the plan."
        )
    return found
