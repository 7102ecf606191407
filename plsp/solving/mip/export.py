"""A model as an LP or MPS file."""

import tempfile
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from plsp.files import disk
from plsp.files.disk import FilePath
from plsp.files.solutions.variables import spelling
from plsp.instance import Instance, conventions_of
from plsp.models.formulation import BuiltModel
from plsp.models.network import COLD
from plsp.plan import MODEL_COLUMNS


def export(built: BuiltModel, instance: Instance, path: FilePath) -> None:
    """Write a model. The file also has the plan's columns as variables, so that a solution is in the user's units."""
    m = built.pyomo
    m.exported = pyo.Block()
    m.exported.helpers = pyo.Block()
    if built.columns is None:
        columns = {name: dict(m.component(name).items()) for name in MODEL_COLUMNS}
    else:
        columns = built.columns(m.exported.helpers)
    for name, terms in columns.items():
        variable = pyo.Var(list(terms))
        m.exported.add_component(name, variable)
        definitions = {key: variable[key] == term for key, term in terms.items()}
        m.exported.add_component(f"define_{name}", pyo.Constraint(list(terms), rule=definitions))
    try:
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, "model" + Path(path).suffix.lower())
            options = {"labeler": _Labels(instance, m.exported)}
            m.write(str(draft), io_options=options | ({"skip_objective_sense": True} if draft.suffix == ".mps" else {}))
            disk.write_text(path, draft.read_text(encoding="utf-8"))
    finally:
        m.del_component("exported")


class _Labels:
    """Names such as quantity(Bolt_M8_3), all different. `plan_block` holds the plan's columns."""

    def __init__(self, instance: Instance, plan_block: Any) -> None:
        products = [product.name for product in instance.products]
        machines = [machine.name for machine in instance.machines or ()]
        self._machines = spelling.exported(machines)
        self._spelling_of_machine = dict(zip(machines, self._machines, strict=True))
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
        block = component.parent_block()
        if block is self._plan_block and len(index) == 3:
            parts[0] = self._spelling_of_machine[index[0]]
        elif self._machines and block.index() is not None:
            parts.insert(0, self._machines[block.index() - 1])
        if block is self._plan_block and self._period_labels:
            parts[-1] = self._period_labels[index[-1]]
        # The pairs ("A", "B C") and ("A B", "C") are spelt alike, so the second gets a number.
        label, count = f"{name}({'_'.join(parts)})", 1
        while self._owner_of.setdefault(label, component) is not component:
            count += 1
            label = f"{name}{count}({'_'.join(parts)})"
        return label
