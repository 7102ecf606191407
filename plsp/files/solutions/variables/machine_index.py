"""Variables with an index for the machine, such as x[Line 1,Bolt,3].

The machine is found as the product is: by its name as any tool spells it, or else by its position, from 0 or from 1.
Each guess at its place and spelling takes that index out of every variable, and leaves product and period to be settled
as usual. A guess that works for all variables is a reading of the file, and two that differ are an error.

Stock and backlog are shared by the machines, so their variables have no such index.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from plsp.caller import option
from plsp.errors import InputError, quoted
from plsp.files import notes
from plsp.files.solutions.variables import more_indices, spelling
from plsp.files.solutions.variables.indices import Hints, Reading, Variable, any_fit
from plsp.files.solutions.variables.listed_periods import resolve_in_calendar
from plsp.instance import Instance

SHARED_COLUMNS = ("stock", "backlog")
_PLACES = ("first", "second", "third")


class Resolved(NamedTuple):
    """The variables, each with its machine; how the other two indices are read; and each variable's cell.

    `guess` says how the machine's index is read, if there is one.
    """

    variables: list[Variable]
    reading: Reading
    cells: list[tuple[int, int]]
    guess: "_Guess | None" = None


class _Guess(NamedTuple):
    """Which index is the machine, from 0, and the positions that a spelling stands for. `first` is None for names."""

    place: int
    machines: dict[str, set[int]]
    first: int | None

    def __str__(self) -> str:
        how = "name" if self.first is None else f"position from {self.first}"
        return f"The {_PLACES[self.place]} index of the work is the machine, by {how}."


def resolve_all(own: Sequence[Variable], others: Sequence[Variable], instance: Instance, hints: Hints) -> Resolved:
    """Settle every index of the plan's variables. `others` are the model's remaining ones."""
    readings = any_fit(instance)
    work = [variable for variable in own if variable.column not in SHARED_COLUMNS]
    if instance.machines is None or not work:
        return _without_machines(own, others, instance, hints, readings)
    triples = [list(_triples(variable)) for variable in own]
    guesses = list(_guesses(instance, hints))
    errors: list[InputError] = []

    def attempts(by_name: bool) -> list[Resolved]:
        found = []
        for guess in guesses:
            if (guess.first is None) == by_name:
                try:
                    if resolved := _with_guess(guess, own, triples, others, instance, hints, readings):
                        found.append(resolved)
                except InputError as error:
                    errors.append(error)
        return found

    # A machine's name is the best evidence, and a number that could be its position the worst.
    found = attempts(by_name=True)
    has_two_indices = all(any(each.cells(variable) for each in readings) for variable in work)
    if not found and not errors and has_two_indices:
        return _without_machines(own, others, instance, hints, readings)
    found = found or attempts(by_name=False)
    if found:
        return _the_only([each for each in found if each.reading.first_product is None] or found)
    if errors:
        raise errors[0]
    if len(instance.machines) == 1:
        return _without_machines(own, others, instance, hints, readings)
    raise _no_machine(work, guesses, instance, readings)


def any_spelling(instance: Instance) -> set[str]:
    """Every text that could stand for one of the instance's machines."""
    return {text for guess in _guesses(instance, Hints()) for text in guess.machines} if instance.machines else set()


def pairs_beside(machines: set[str], variable: Variable) -> Iterator[tuple[str, str]]:
    """The two indices that are left, for each way in which one of three is among these spellings."""
    for triple in _triples(variable):
        for place, text in enumerate(triple):
            if text in machines:
                yield _others(triple, place)


def _without_machines(
    own: Sequence[Variable], others: Sequence[Variable], instance: Instance, hints: Hints, readings: list[Reading]
) -> Resolved:
    variables = _with_two_indices(own, readings)
    return Resolved(variables, *resolve_in_calendar(variables, others, instance, hints))


def _with_two_indices(variables: Sequence[Variable], readings: list[Reading]) -> list[Variable]:
    families = [list(family) for _, family in groupby(variables, key=lambda variable: variable.column)]
    return [variable for family in families for variable in more_indices.with_two_indices(family, readings)]


def _guesses(instance: Instance, hints: Hints) -> Iterator[_Guess]:
    names = [machine.name for machine in instance.machines or ()]
    styles: list[dict[str, set[int]]] = []
    for style in spelling.styles(names):
        if style not in styles:
            styles.append(style)
    for place in range(3) if hints.machine_place is None else [hints.machine_place]:
        if hints.first_machine is None:
            yield from (_Guess(place, style, None) for style in styles)
        for first in (1, 0) if hints.first_machine is None else [hints.first_machine]:
            yield _Guess(place, {str(position + first): {position} for position in range(len(names))}, first)


def _with_guess(
    guess: _Guess,
    own: Sequence[Variable],
    triples: Sequence[list[tuple[str, str, str]]],
    others: Sequence[Variable],
    instance: Instance,
    hints: Hints,
    readings: list[Reading],
) -> Resolved | None:
    """None where some variable of the work has no machine in that place."""
    variables = []
    for variable, ways in zip(own, triples, strict=True):
        if variable.column in SHARED_COLUMNS:
            variables.append(variable)
        elif on_machine := _on_machine(variable, ways, guess, instance, readings):
            variables.append(on_machine)
        else:
            return None
    # The other variables only show from where periods are counted.
    beside = [each._replace(splits=[*each.splits, *_pairs(list(_triples(each)), guess)]) for each in others]
    variables = _with_two_indices(variables, readings)
    return Resolved(variables, *resolve_in_calendar(variables, beside, instance, hints), guess)


def _on_machine(
    variable: Variable, ways: list[tuple[str, str, str]], guess: _Guess, instance: Instance, readings: list[Reading]
) -> Variable | None:
    """The variable without its machine's index. None unless that leaves a product and a period."""
    positions, splits = set(), []
    for triple in ways:
        if triple[guess.place] in guess.machines:
            pair = _others(triple, guess.place)
            if any(reading.cells(variable._replace(splits=[pair])) for reading in readings):
                positions |= guess.machines[triple[guess.place]]
                splits.append(pair)
    names = [machine.name for position, machine in enumerate(instance.machines or ()) if position in positions]
    if len(names) > 1:
        raise InputError(
            f"{variable.name} could be on {quoted(names[0])} or {quoted(names[1])}: the tool spells them alike. "
            "Rename one in the instance."
        )
    return variable._replace(splits=splits, machine=names[0]) if names else None


def _pairs(ways: list[tuple[str, str, str]], guess: _Guess) -> list[tuple[str, str]]:
    return [_others(triple, guess.place) for triple in ways if triple[guess.place] in guess.machines]


def _others(triple: tuple[str, str, str], place: int) -> tuple[str, str]:
    first, second = (text for index, text in enumerate(triple) if index != place)
    return first, second


def _triples(variable: Variable) -> Iterator[tuple[str, str, str]]:
    """Each way to cut a variable's index in three."""
    for index in more_indices.spellings(variable):
        if more_indices.TUPLE_SEPARATOR in index:
            parts = index.split(more_indices.TUPLE_SEPARATOR)
            if len(parts) == 3:
                yield parts[0], parts[1], parts[2]
            continue
        cuts = [match.span() for match in more_indices.SEPARATOR.finditer(index)][: more_indices.MOST_PARTS]
        # After a comma, a space or an underscore may be part of the separator, or of the name.
        cuts += [(start, start + 1) for start, end in cuts if index[start] == "," and end > start + 1]
        for first_end, second_start in cuts:
            for second_end, third_start in cuts:
                if second_start < second_end:
                    yield index[:first_end], index[second_start:second_end], index[third_start:]


def _the_only(found: list[Resolved]) -> Resolved:
    first = found[0]
    for other in found[1:]:
        for one, two, cell, other_cell in zip(first.variables, other.variables, first.cells, other.cells, strict=True):
            if (one.machine, cell) != (two.machine, other_cell):
                remedy = " or ".join(option("first_machine", base) for base in (0, 1))
                if first.guess and other.guess and first.guess.place != other.guess.place:
                    remedy = f"the order of the indices, such as {option('index_order', 'machine,product,period')}"
                raise InputError(f"it is not clear which machine {one.name} is for. Say so with {remedy}.")
    return first


def _no_machine(
    work: Sequence[Variable], guesses: list[_Guess], instance: Instance, readings: list[Reading]
) -> InputError:
    """Names a variable that fits no guess, or else the first that does not fit with those before it."""
    stray = work[0]
    for variable in work:
        ways = list(_triples(variable))
        guesses = [guess for guess in guesses if _on_machine(variable, ways, guess, instance, readings)]
        if not guesses:
            stray = variable
            break
    machines = notes.some_quoted((machine.name for machine in instance.machines or ()), 5)
    products = notes.some_quoted((product.name for product in instance.products), 5)
    return InputError(
        f"{stray.name} matches no machine, product and period of the instance, which has the machines {machines}, "
        f"the products {products}, and {len(instance.periods)} period(s). "
        f"Check that the two files belong together, and {option('variables')}."
    )
