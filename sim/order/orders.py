"""Which orders of a period's tasks need trying."""

from collections.abc import Iterable, Iterator

from sim.order.labels import Front, merge
from sim.order.moves import Moves, TooManyOrders

# Letting any product return at any point grows much faster than the orders do. Past this many steps in a period,
# a product returns only at its end.
MAX_STEPS_FOR_ANY_RETURN = 300_000
MAX_LOOSE = 14


def work_through(front: Front, moves: Moves, allow_errors: bool) -> Front:
    """From the labels at a period's start to those at its end. Empty where no order gets through."""
    front = moves.open(front, allow_errors)
    tasks = range(len(moves.shift.tasks))
    if moves.shift.ordered:
        for index in tasks:
            front = _one_of(_with_extras(front, moves), moves, [index])
    elif not moves.has_changeovers and len(tasks) > 3:
        front = _by_first_and_last(front, moves)
    elif moves.has_changeovers and moves.may_return:
        steps_left, moves.steps_left = moves.steps_left, MAX_STEPS_FOR_ANY_RETURN
        try:
            front = _with_extras(_every_order(front, moves, returns=True), moves, returns=True)
        except TooManyOrders:
            moves.steps_left = steps_left
            front = _by_last_return(front, moves)
        moves.steps_left = steps_left
    else:
        front = _every_order(front, moves)
    return moves.close(_with_last_return(front, moves))


def _every_order(front: Front, moves: Moves, returns: bool = False) -> Front:
    tasks = range(len(moves.shift.tasks))
    for _ in tasks:
        front = _one_of(_with_extras(front, moves, returns), moves, tasks)
    return front


def _one_of(front: Front, moves: Moves, tasks: Iterable[int]) -> Front:
    """Do any one of the tasks next."""
    out: Front = {}
    for state, labels in front.items():
        for index in tasks:
            if not state[0] >> index & 1:
                moves.task(out, state, labels, index)
    return out


def _with_extras(front: Front, moves: Moves, returns: bool = False) -> Front:
    """Add any run of detours and returns. Without changeovers, neither gains anything in mid-period."""
    if not moves.has_changeovers:
        return front
    front, fresh = dict(front), front
    while fresh:
        out: Front = {}
        for state, labels in fresh.items():
            moves.detours(out, state, labels)
            if returns:
                moves.returns(out, state, labels, must_finish=True)
        fresh = merge(front, out)
    return front


def _with_last_return(front: Front, moves: Moves) -> Front:
    """Let the period end with the start of a second setup."""
    if moves.may_return:
        out: Front = {}
        for state, labels in front.items():
            moves.returns(out, state, labels, must_finish=False)
        merge(front, out)
    return front


def _by_last_return(front: Front, moves: Moves) -> Front:
    """Every order, once for each product that may return: remembering all their spare time would keep orders apart."""
    tasks = moves.shift.tasks
    next_up = {task.product for task in moves.following.tasks} if moves.following else set()
    returning = [1 << index for index, task in enumerate(tasks) if task.setup_time and task.product in next_up]
    out: Front = {}
    for bit in returning or [0]:
        moves.may_return = bit
        merge(out, _every_order(front, moves))
    return out


def _by_first_and_last(front: Front, moves: Moves) -> Front:
    """Without changeovers only the first and last task matter, and on which side of the lots a flagged piece lies."""
    tasks = range(len(moves.shift.tasks))
    loose = [index for index in tasks if not moves.lots >> index & 1 and _has_flag_in_other_period(moves, index)]
    if len(loose) > MAX_LOOSE:
        raise TooManyOrders(moves.shift.period)
    firm = [index for index in tasks if index not in loose]
    front = _any_of(front, moves, loose)
    if firm:
        started = _any_of(_one_of(front, moves, firm), moves, loose)
        front = {}
        for each in _each_last(started, moves, firm):
            merge(front, each)
        front = _any_of(front, moves, loose)
    return {state: labels for state, labels in front.items() if state[0].bit_count() == len(tasks)}


def _has_flag_in_other_period(moves: Moves, index: int) -> bool:
    window = moves.window
    if window is None:
        return False
    return bool(window.of_product.get(moves.shift.tasks[index].product, 0) & ~window.between_lots)


def _any_of(front: Front, moves: Moves, tasks: list[int]) -> Front:
    """Add any of the tasks, in any order."""
    front, fresh = dict(front), front
    while fresh:
        fresh = merge(front, _one_of(fresh, moves, tasks))
    return front


def _each_last(front: Front, moves: Moves, tasks: list[int]) -> Iterator[Front]:
    """Do all the tasks, with each one last in turn. Halving lets these orders share most of their steps."""
    if len(tasks) == 1:
        yield _all_of(front, moves, tasks)
        return
    left, right = tasks[: len(tasks) // 2], tasks[len(tasks) // 2 :]
    yield from _each_last(_all_of(front, moves, left), moves, right)
    yield from _each_last(_all_of(front, moves, right), moves, left)


def _all_of(front: Front, moves: Moves, tasks: list[int]) -> Front:
    """Do those of the tasks that are not done yet, in the order given."""
    for index in tasks:
        out = _one_of(front, moves, [index])
        merge(out, {state: labels for state, labels in front.items() if state[0] >> index & 1})
        front = out
    return front
