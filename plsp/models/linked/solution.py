"""From the linked model's variables to a schedule, and from a schedule to values for them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import fsum

import plsp.models.lazy_pyomo as pyo
from plsp.models.formulation import Model, Term
from plsp.models.linked.plant import Cell, Line, ScaledPlant
from plsp.models.network import COLD
from plsp.schedule import Schedule, Stop, tidied


def blocks(m: Model, plant: ScaledPlant) -> Iterator[tuple[Model, Line]]:
    """Each machine's block, with its data."""
    return zip(m.machine.values(), plant.lines, strict=True)


def quantities(m: Model, plant: ScaledPlant) -> dict[Cell, Term]:
    """The variable for each scaled quantity. A closed period has none."""
    return {(line.machine.name, j, t): x for b, line in blocks(m, plant) for (j, t), x in b.x.items()}


def schedule_of(m: Model, plant: ScaledPlant) -> Schedule:
    """The schedule that the variables' values describe."""
    schedule = {}
    for b, line in blocks(m, plant):
        stops = []
        for t in line.periods:
            order = _walk(b, line, t) if line.machine.changeovers else _roles(b, line, t)
            # A lot with no setup, which only a faulty model has, is kept for the replay to find.
            order += [j for j in line.products if j not in order and _value(b.x[j, t]) > 1e-7]
            stops += _stops(b, line, plant, t, order)
        schedule[line.machine.name] = tidied(line.machine, stops)
    return schedule


def setups_of(m: Model, plant: ScaledPlant, schedule: Schedule) -> Iterator[tuple[Term, float]]:
    """Values for the variables that say which setups happen. They may not fit, as where a period has A, B, C, B."""
    for b, line in blocks(m, plant):
        products_in = defaultdict(list)
        for stop in schedule.get(line.machine.name, ()):
            products_in[stop.period].append(stop.product)
        state = line.start
        for t in line.periods:
            order = products_in[t] or [state]
            yield from ((b.ready[j, t], float(j in order)) for j in line.products)
            if line.machine.changeovers:
                yield from ((b.first[j, t], float(j == order[0])) for j in line.states)
                yield from ((b.last[j, t], float(j == order[-1])) for j in line.states)
                changes = Counter(pairwise(order))
                yield from ((b.change[i, j, t], changes[i, j]) for i in line.products for j in line.products if i != j)
            else:
                yield from ((b.kept[j, t], float(j == state == order[0])) for j in line.states)
                has_return = len(set(order)) > 1 and order[0] == order[-1]
                yield from ((b.both_ends[j, t], float(has_return and j == order[0])) for j in line.products)
            if t in b.passed:
                yield b.passed[t], float(not products_in[t])
            state = order[-1]


def _roles(b: Model, line: Line, t: int) -> list[str]:
    """A period's products in order, where only its ends matter."""
    ready = [j for j in line.products if _value(b.ready[j, t]) > 0.5]
    if len(ready) <= 1:
        return ready
    # Of the products that share the first place, the one with the longest setup can borrow as much as they did.
    first = max(ready, key=lambda j: (_value(b.first[j, t]) > 1e-7, line.setup(COLD, j)[0]))
    if _value(b.both_ends[first, t]) > 0.5:
        last = first
    else:
        last = max((j for j in ready if j != first), key=lambda j: _value(b.last[j, t]))
    return [first, *(j for j in ready if j not in (first, last)), last]


def _walk(b: Model, line: Line, t: int) -> list[str]:
    """A period's products in the order of a walk that takes every change once, by Hierholzer's method."""
    first = max(line.states, key=lambda j: _value(b.first[j, t]))
    if first == COLD:
        return []
    exits: dict[str, list[str]] = {i: [] for i in line.products}
    for i in line.products:
        for j in line.products:
            if i != j:
                exits[i] += [j] * round(_value(b.change[i, j, t]))
    path, backwards = [first], []
    while path:
        if exits[path[-1]]:
            path.append(exits[path[-1]].pop())
        else:
            backwards.append(path.pop())
    return backwards[::-1]


def _stops(b: Model, line: Line, plant: ScaledPlant, t: int, order: Sequence[str]) -> list[Stop]:
    """Each product's output, shared among its places in the order."""
    made = [0.0] * len(order)
    for j in dict.fromkeys(order):
        places = [place for place, product in enumerate(order) if product == j]
        shares = _shares(b, line, j, t, places, len(order) - 1)
        units = [_in_units(line, j, share, plant) for share in shares]
        given = plant.wishes.given.get((line.machine.name, j, t), 0.0)
        # A quantity that is the given one but for rounding gets the very same digits.
        if t <= plant.wishes.freeze or abs(fsum(units) - given) <= 1e-8 * given:
            units[units.index(max(units))] += given - fsum(units)
        for place, quantity in zip(places, units, strict=True):
            made[place] = max(quantity, 0.0)
    return [Stop(t, j, quantity) for j, quantity in zip(order, made, strict=True)]


def _shares(b: Model, line: Line, j: str, t: int, places: list[int], last_place: int) -> list[float]:
    """Without a minimum lot, the first place makes all. With one, each run inside the period gets its minimum."""
    shares = [0.0] * len(places)
    rest = _value(b.x[j, t])
    takes_the_rest = 0
    if j in line.min_lot:
        for index, place in enumerate(places):
            if place == 0:
                shares[index] = _value(b.head[j, t])
            elif place == last_place:
                shares[index] = _value(b.tail[j, t])
            else:
                shares[index], takes_the_rest = line.min_lot[j], index
    shares[takes_the_rest] += rest - fsum(shares)
    return shares


def _in_units(line: Line, j: str, share: float, plant: ScaledPlant) -> float:
    """A scaled quantity in the user's units, without the solver's noise."""
    if share < 1e-10:
        return 0.0
    units = share * plant.items[j].unit
    size = line.machine.batch_size.get(j)
    if size and abs(units / size - round(units / size)) < 1e-4:
        return size * round(units / size)
    return float(f"{units:.12g}")


def _value(term: Term) -> float:
    """A variable that is in no constraint has no value."""
    return float(pyo.value(term, exception=False) or 0.0)
