"""What the heuristics need to know of each column of the linked model's matrix."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plsp.models.linked.plant import ScaledPlant
from plsp.solving.mip.highs import Program


class Layout(NamedTuple):
    """Each array has an entry for each column.

    Attributes:
        is_setup: It is an integer that says which setups happen. The other integers count batches.
        period: The period of such a column, and else 0.
        ready_for: The product's position, if the column says that a machine is ready for it, and else -1.
        has_changeovers: Whether some machine's setups depend on the order.
    """

    is_setup: NDArray[np.bool_]
    period: NDArray[np.int64]
    ready_for: NDArray[np.int64]
    has_changeovers: bool


def layout_of(program: Program, plant: ScaledPlant) -> Layout:
    """Every such variable has its period as the last index."""
    position = {name: index for index, name in enumerate(plant.items)}
    count = len(program.columns)
    has_changeovers = any(line.machine.changeovers for line in plant.lines)
    layout = Layout(np.zeros(count, dtype=bool), np.zeros(count, dtype=np.int64), np.full(count, -1), has_changeovers)
    for column in np.flatnonzero(program.integer).tolist():
        variable = program.columns[column]
        family, index = variable.parent_component().local_name, variable.index()
        if family != "batches":
            layout.is_setup[column] = True
            layout.period[column] = index[-1] if isinstance(index, tuple) else index
        if family == "ready":
            layout.ready_for[column] = position[index[0]]
    return layout
