"""A model as an LP or MPS file."""

import tempfile
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from plsp.errors import InputError
from plsp.files import disk
from plsp.files.disk import FilePath
from plsp.files.solutions.variables import spelling
from plsp.instance import Instance, conventions_of
from plsp.models.network import COLD
from plsp.plan import MODEL_COLUMNS


def check_name(path: FilePath) -> None:
    """Refuse a file whose name does not say which format it wants."""
    if Path(path).suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: a model is exported as LP or MPS. End the name with .lp or .mps.")
    disk.check_output(path)


def export(m: Any, instance: Instance, path: FilePath) -> None:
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
            options = {"labeler": _Labels(list(m.J), instance, m.exported)}
            m.write(str(draft), io_options=options | ({"skip_objective_sense": True} if draft.suffix == ".mps" else {}))
            disk.write_text(path, draft.read_text(encoding="utf-8"))
    finally:
        m.del_component("exported")


class _Labels:
    """Names such as quantity(Bolt_M8_3), all different. `plan_block` holds the plan's columns."""

    def __init__(self, products: list[str], instance: Instance, plan_block: Any) -> None:
        self._spelling = {COLD: "cold"} | dict(zip(products, spelling.exported(products), strict=True))
        self._plan_block, self._period_labels = plan_block, {}
        if conventions_of(instance).periods_were_added and instance.period_labels:
            # In a plan for such an instance, a number would count only the periods that its demand lists.
            self._period_labels = dict(enumerate(spelling.exported(instance.period_labels), 1))
        self._owner_of: dict[str, Any] = {}

    def __call__(self, component: Any) -> str:
        name, index = component.parent_component().local_name, component.index()
        if index is None:
            return str(name)
        if not isinstance(index, tuple):
            index = (index,)
        parts = [self._spelling.get(part, str(part)) for part in index]
        if component.parent_block() is self._plan_block and self._period_labels:
            parts[-1] = self._period_labels[index[-1]]
        # The pairs ("A", "B C") and ("A B", "C") are spelt alike, so the second gets a number.
        label, count = f"{name}({'_'.join(parts)})", 1
        while self._owner_of.setdefault(label, component) is not component:
            count += 1
            label = f"{name}{count}({'_'.join(parts)})"
        return label
