"""What the search remembers of a partial execution. Plain tuples, since a hard period makes millions."""

from typing import TypeAlias

from sim.agenda import Task

# Stated setup time that a task left unused, as (the task's index, ticks).
Spare: TypeAlias = tuple[tuple[int, int], ...]
# The period's tasks that are done (a bit each), the last finished setup, the setup under way, its remaining ticks.
State: TypeAlias = tuple[int, str | None, str | None, int, Spare]
# The tasks so far, the latest outermost, each with its period.
Trail: TypeAlias = "tuple[Trail, int, Task] | None"
# Score, when the machine is free, the flags spent (a bit each), and the way here.
Label: TypeAlias = tuple[int, int, int, Trail]
Front: TypeAlias = dict[State, list[Label]]

# A score is one integer that is compared by its heaviest part first.
ERROR = 1 << 320
OWED_FLAG = 1 << 280  # A changeover with no flag: an error once the next lot comes, but not before.
MISSING = 1 << 180
COST = 1 << 40
ODDITY = 1  # Between equal costs, prefer no detour, no return and no abandoned setup.


def keep(front: Front, state: State, label: Label) -> bool:
    """Add a label unless another beats it, and drop those that it beats. Says whether it was added."""
    rivals = front.get(state)
    if rivals is None:
        front[state] = [label]
        return True
    score, clock, spent, _ = label
    for other in rivals:
        if other[0] <= score and other[1] <= clock and not other[2] & ~spent:
            return False
    survivors = [other for other in rivals if other[0] < score or other[1] < clock or spent & ~other[2]]
    survivors.append(label)
    front[state] = survivors
    return True


def merge(front: Front, other: Front) -> Front:
    """Add `other` to `front`, and return the labels that were new."""
    added: Front = {}
    for state, labels in other.items():
        if fresh := [label for label in labels if keep(front, state, label)]:
            added[state] = fresh
    return added
