"""Variables with more indices than product and period, such as x[Bolt,M1,3].

An index that has one value throughout says nothing, and is dropped. Names may hold the very signs that part indices, so
we cannot count indices. Instead one variable is cut in every way that leaves a product and a period, and what is left
over, such as ",M1," between the two, has to be the same in all the others.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from plsp.caller import option
from plsp.errors import InputError
from plsp.files import notes
from plsp.files.solutions.variables.indices import Reading, Variable

# Parts the indices of a variable that is no text, but a tuple.
TUPLE_SEPARATOR = "\x1f"
SEPARATOR = re.compile(rf",[ _]?|_|\]\[|\)\(|{TUPLE_SEPARATOR}")
MOST_PARTS = 14


class Frame(NamedTuple):
    """The text before, between and after the two indices that count."""

    before: str
    between: str
    after: str

    def without(self, variable: Variable) -> Variable:
        """The variable with only those two. It has no way to be split if its index does not have this frame."""
        splits = []
        for index in spellings(variable):
            if index.startswith(self.before) and index.endswith(self.after):
                inner = index[len(self.before) : len(index) - len(self.after)]
                cuts = (match.start() for match in re.finditer(f"(?={re.escape(self.between)})", inner))
                splits += [(inner[:cut], inner[cut + len(self.between) :]) for cut in cuts]
        return variable._replace(splits=splits)

    @property
    def values(self) -> list[str]:
        """The indices that are dropped."""
        return [part for text in self for part in SEPARATOR.split(text) if part]


def with_two_indices(family: Sequence[Variable], readings: Sequence[Reading]) -> Sequence[Variable]:
    """One family of variables, without the indices that never vary. It is left as it is if it needs no such help.

    Raises:
        InputError: If a further index has several values, or it is not clear which one to drop.
    """
    if not family or any(_fits(variable, readings) for variable in family):
        return family
    # A product's name is better evidence than a number that could be its position, and is never what is dropped.
    by_name = [each for each in readings if each.first_product is None]
    if _frames(family[0], by_name):
        readings = by_name
    frames = _frames(family[0], readings)
    if not frames:
        return family
    options = {frame: [frame.without(variable) for variable in family] for frame in frames}
    fitting = {frame: cut for frame, cut in options.items() if any(all(map(each.cells, cut)) for each in readings)}
    if not fitting:
        raise _refusal(family, readings)
    (frame, cut), *others = fitting.items()
    if any([each.splits for each in other] != [each.splits for each in cut] for _, other in others):
        raise InputError(
            f"{family[0].name} has more indices than product and period, and it is not clear which those are. "
            "Index the variables by the product's name and the period alone."
        )
    notes.add(
        f"Variables such as {family[0].name} have more indices than product and period. "
        f"{notes.some_quoted(frame.values)} is the same in all, and is dropped."
    )
    return cut


def _fits(variable: Variable, readings: Sequence[Reading]) -> bool:
    return any(reading.cells(variable) for reading in readings)


def spellings(variable: Variable) -> list[str]:
    """PuLP puts a tuple's brackets into the name."""
    index = variable.index_text
    return [index, index[1:-1]] if index.startswith("(") and index.endswith(")") else [index]


def _frames(variable: Variable, readings: Sequence[Reading]) -> list[Frame]:
    """Every frame around a product and a period in one variable's index."""
    frames = (frame for index in spellings(variable) for frame in _cuts(index) if frame.values)
    return [frame for frame in dict.fromkeys(frames) if _fits(frame.without(variable), readings)]


def _cuts(index: str) -> Iterator[Frame]:
    separators = list(SEPARATOR.finditer(index))
    if len(separators) >= MOST_PARTS:
        return
    starts, ends = [0, *(each.end() for each in separators)], [*(each.start() for each in separators), len(index)]
    runs = [(start, end) for start in starts for end in ends if start < end]
    for (first_start, first_end), (second_start, second_end) in combinations(runs, 2):
        if first_end < second_start:
            yield Frame(index[:first_start], index[first_end:second_start], index[second_end:])


def _refusal(family: Sequence[Variable], readings: Sequence[Reading]) -> InputError:
    """Why no frame fits all variables of a family, though one fits its first."""
    for variable in family:
        if not _frames(variable, readings):
            return InputError(
                f"{variable.name} matches no product and period of the instance. Check that the two files belong "
                "together."
            )
    remedy = "If it is one, list the machines in the instance under those names. Otherwise"
    if family[0].column in ("stock", "backlog"):
        remedy = f"All machines share the {family[0].column}, so"
    return InputError(
        f"variables such as {family[0].name} differ in an index that is neither product nor period, such as a machine. "
        f"{remedy} add a variable that sums over that index, and name it with {option('variables')}."
    )
