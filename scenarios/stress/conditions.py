"""What all the runs of a stress test have in common."""

from dataclasses import dataclass
from typing import NamedTuple

from plsp.instance import Instance
from plsp.tolerance import Tolerance
from scenarios.stress.demand import Array
from sim.log import EventLog
from sim.unreliable import Disruptions


class Planned(NamedTuple):
    """A valid plan as a reliable machine runs it: the replay, its output by product and period, and its setup cost."""

    log: EventLog
    output: Array
    setup_cost: float


@dataclass(frozen=True)
class StressConditions:
    """All that a worker needs for a run, apart from its demand."""

    instance: Instance
    tolerance: Tolerance
    plans: tuple[Planned, ...]
    disruptions: Disruptions
    lost_sales: bool
    seed: int
