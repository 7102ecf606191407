"""Minimum lots and whole batches.

A run may reach over many periods. So a period's output of a product with a `min_lot` is split in three: the `head`,
made by the period's first run; the `tail`, made by its last run if that is another; and the rest, made by runs that
begin and end inside the period. `credit` is what the run that is open at the period's end has made so far, up to the
minimum.

The initial setup's run starts with full credit. The last run owes nothing, since only a changeover asks for the credit.
"""

import plsp.models.lazy_pyomo as pyo
from plsp.models.formulation import Model, Term
from plsp.models.linked.plant import Line


def add(b: Model, line: Line) -> None:
    """Add to a machine's block whichever of the two its products have."""
    if line.min_lot:
        _minimum_lots(b, line)
    if line.batch_size:
        _whole_batches(b, line)


def _minimum_lots(b: Model, line: Line) -> None:
    J, T, least = list(line.min_lot), line.periods, line.min_lot
    b.head = pyo.Var(J, T, within=pyo.NonNegativeReals)
    b.tail = pyo.Var(J, T, within=pyo.NonNegativeReals)
    b.credit = pyo.Var(J, T, within=pyo.NonNegativeReals)

    def credit_before(j: str, t: int) -> Term:
        if line.before[t] is None:
            return least[j] if j == line.start else 0
        return b.credit[j, line.before[t]]

    def has_tail(j: str, t: int) -> Term:
        return b.last[j, t] - b.alone[j, t]

    def rest(j: str, t: int) -> Term:
        return b.x[j, t] - b.head[j, t] - b.tail[j, t]

    @b.Constraint(J, T)
    def head_is_first(b: Model, j: str, t: int) -> Term:
        return b.head[j, t] <= line.largest_lot(j, t) * b.first[j, t]

    @b.Constraint(J, T)
    def tail_is_last(b: Model, j: str, t: int) -> Term:
        return b.tail[j, t] <= line.largest_lot(j, t) * has_tail(j, t)

    @b.Constraint(J, T)
    def rest_needs_a_run(b: Model, j: str, t: int) -> Term:
        return rest(j, t) <= line.largest_lot(j, t) * (b.inner[j, t] - has_tail(j, t))

    @b.Constraint(J, T)
    def inner_runs_reach_minimum(b: Model, j: str, t: int) -> Term:
        """(L16) Each run inside the period makes the minimum."""
        return rest(j, t) >= least[j] * (b.inner[j, t] - has_tail(j, t))

    @b.Constraint(J, T)
    def first_run_reaches_minimum(b: Model, j: str, t: int) -> Term:
        """(L17) So does the first run, with its credit, if an inner setup ends it."""
        return credit_before(j, t) + b.head[j, t] >= least[j] * (b.first[j, t] - b.alone[j, t])

    @b.Constraint(J, T[1:])
    def last_run_reaches_minimum(b: Model, j: str, t: int) -> Term:
        """(L18) So does the last run of the period before, if a boundary setup ends it."""
        return credit_before(j, t) >= least[j] * (line.was_last(b, j, t) - b.kept[j, t])

    @b.Constraint(J, T)
    def credit_is_last(b: Model, j: str, t: int) -> Term:
        return b.credit[j, t] <= least[j] * b.last[j, t]

    @b.Constraint(J, T)
    def credit_of_a_new_run(b: Model, j: str, t: int) -> Term:
        """(L19) A run that begins inside the period has only its tail as credit."""
        return b.credit[j, t] <= b.tail[j, t] + least[j] * b.alone[j, t]

    @b.Constraint(J, T)
    def credit_of_an_old_run(b: Model, j: str, t: int) -> Term:
        """(L19) One that has the whole period adds its head to what it had."""
        return b.credit[j, t] <= b.tail[j, t] + b.head[j, t] + credit_before(j, t)


def _whole_batches(b: Model, line: Line) -> None:
    # Without a minimum, one stop can make all of a period's output. With one, each part is made by itself.
    parts = [("x", j) for j in line.batch_size]
    parts += [(part, j) for j in line.batch_size if j in line.min_lot for part in ("head", "tail")]

    def bounds(_: Model, part: str, j: str, t: int) -> tuple[int, int]:
        return 0, round(line.largest_lot(j, t) / line.batch_size[j])

    b.batches = pyo.Var(parts, line.periods, within=pyo.Integers, bounds=bounds)

    @b.Constraint(parts, line.periods)
    def whole_batches(b: Model, part: str, j: str, t: int) -> Term:
        """(L20) It is written in batches, so that the solver's tolerance is a share of one."""
        return b.component(part)[j, t] / line.batch_size[j] == b.batches[part, j, t]
