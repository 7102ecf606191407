"""A model as an LP or MPS file."""

import tempfile
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from plsp.errors import InputError
from plsp.files import disk
from plsp.files.disk import FilePath
from plsp.files.solutions.variables import spelling
from plsp.models.network import COLD
from plsp.plan import MODEL_COLUMNS


def check_name(path: FilePath) -> None:
    """Refuse a file whose name does not say which format it wants."""
    if Path(path).suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: a model is exported as LP or MPS. End the name with .lp or .mps.")
    disk.check_output(path)


def export(m: Any, path: FilePath) -> None:
    """Write a model. The file also has the plan's columns as variables, so that a solution is in the user's units."""
    m.exported = pyo.Block()
    for name in MODEL_COLUMNS:
        variable = pyo.Var(m.J, m.T)
        m.exported.add_component(name, variable)
        definitions = {key: variable[key] == term for key, term in m.component(name).items()}
        m.exported.add_component(f"define_{name}", pyo.Constraint(m.J, m.T, rule=definitions))
    try:
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, "model" + Path(path).suffix.lower())
            options = {"labeler": _Labels(list(m.J))}
            m.write(str(draft), io_options=options | ({"skip_objective_sense": True} if draft.suffix == ".mps" else {}))
            disk.write_text(path, draft.read_text(encoding="utf-8"))
    finally:
        m.del_component("exported")


class _Labels:
    """Names such as quantity(Bolt_M8_3)."""

    def __init__(self, products: list[str]) -> None:
        self.spelling = {COLD: "cold"} | dict(zip(products, spelling.exported(products), strict=True))

    def __call__(self, component: Any) -> str:
        name, index = component.parent_component().local_name, component.index()
        if index is None:
            return str(name)
        parts = index if isinstance(index, tuple) else (index,)
        return f"{name}({'_'.join(self.spelling.get(part, str(part)) for part in parts)})"
