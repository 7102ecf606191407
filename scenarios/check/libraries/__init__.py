"""Any library's model as a `LinearModel`. A library is imported only when one of its models turns up."""

import os
from importlib import import_module
from typing import Any

from plsp.errors import InputError
from scenarios.check.libraries.linear_model import LinearModel, NotLinear

NAMES = "Pyomo, PuLP, gurobipy, docplex, PySCIPOpt, python-mip, OR-Tools or highspy"
# For each package, the module here that has `read(model)`.
_READER_OF = {
    "pyomo": "from_pyomo",
    "pulp": "from_pulp",
    "gurobipy": "from_gurobipy",
    "docplex": "from_docplex",
    "pyscipopt": "from_pyscipopt",
    "mip": "from_python_mip",
    "ortools": "from_ortools",
    "highspy": "from_highs",
}


def read(model: Any) -> LinearModel:
    """A model of one of those libraries, or the path of an LP or MPS file.

    Raises:
        NotLinear: If the model is more than a linear MIP.
    """
    if isinstance(model, LinearModel):
        return model
    packages = [kind.__module__.partition(".")[0] for kind in type(model).__mro__]
    readers = [_READER_OF[package] for package in packages if package in _READER_OF]
    if isinstance(model, str | os.PathLike):
        readers = ["from_file"]
    found: LinearModel | None = import_module(f"{__name__}.{readers[0]}").read(model) if readers else None
    if found is None:
        raise InputError(
            f"the function returned a {type(model).__name__}. Return a Pyomo ConcreteModel, a model of "
            f"{NAMES.removeprefix('Pyomo, ')}, or the path of an LP or MPS file."
        )
    return found


__all__ = ["LinearModel", "NotLinear", "read"]
