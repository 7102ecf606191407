"""Equations as they stand in the text of the paper that we worked from. Each one breaks a right model."""

from collections.abc import Callable
from typing import NamedTuple

from plsp.models.common import as_constraint, at
from plsp.models.elst import remainder, whole_periods
from plsp.models.formulation import Model, Term
from plsp.models.scaled import ScaledInstance
from plsp.models.start_ups import y


class PrintedForm(NamedTuple):
    """The models that hold the equation, the usual one first, and the change that restores its printed form."""

    models: tuple[str, ...]
    restore: Callable[[Model, ScaledInstance], None]


def _no_idling(name: str) -> Callable[[Model, ScaledInstance], None]:
    def restore(m: Model, _: ScaledInstance) -> None:
        for row in m.component(name).values():
            row.set_value(row.body == row.upper)

    return restore


def _without(*names: str) -> Callable[[Model, ScaledInstance], None]:
    def restore(m: Model, _: ScaledInstance) -> None:
        for name in names:
            m.del_component(name)

    return restore


def _never_cold(m: Model, _: ScaledInstance) -> None:
    m.del_component("never_cold_again_1d")
    for row in m.at_most_one_state_1d.values():
        row.set_value(row.body == 1)


def _printed_4w(m: Model, d: ScaledInstance) -> None:
    for (j, t), row in m.second_part_4w.items():
        row.set_value(m.a[j, t] - remainder(d, j) * m.v[j, t] <= m.s[j, t + 1])


def _printed_4x(m: Model, d: ScaledInstance) -> None:
    m.del_component("cuts_4x")

    @m.Constraint([(j, t, e) for j in m.J for t in m.T for e in range(t + 1, d.horizon + 1)])
    def printed_cuts_4x(m: Model, j: str, t: int, e: int) -> Term:
        Q, demand = whole_periods(d, j), d.demand[j]
        unready = sum(
            demand[s] * (1 - y(m, d, j, t - 1) - (y(m, d, j, s - Q) - at(m.z, j, s - Q) - at(m.v, j, s - Q)))
            for s in range(t, e + 1)
        )
        started = sum(demand[s] * sum(m.z[j, r] for r in range(t, s - Q)) for s in range(t + Q + 1, e + 1))
        return as_constraint(unready - started <= at(m.I, j, t - 1))


# The corrected cuts are no part of the printed models, and would hide some of their faults.
_CUTS = ("cuts_2t", "cuts_4x")
_Z_BOUNDS = ("start_up_leads_to_setup", "start_up_only_on_change")

FORMS = {
    "1d": PrintedForm(("classic",), _never_cold),
    "1f": PrintedForm(("classic",), _no_idling("capacity_1f")),
    "2e": PrintedForm(("post1",), _without("start_up_1e", "cuts_2t")),
    "2f": PrintedForm(("post1",), _no_idling("capacity_2f")),
    "3c": PrintedForm(("explicit",), _no_idling("capacity_3c")),
    "3d": PrintedForm(("explicit", "elst"), _never_cold),
    "3e": PrintedForm(("explicit", "elst"), _without(*_Z_BOUNDS, *_CUTS)),
    "4w": PrintedForm(("elst",), _printed_4w),
    "4x": PrintedForm(("elst",), _printed_4x),
}
