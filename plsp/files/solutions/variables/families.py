"""Sorting a solver's variables into families, such as x for x[Bolt,1], x(Bolt_1) and x_Bolt_1."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from plsp.caller import option
from plsp.errors import InputError, quoted, suggestion
from plsp.files.solutions.solvers.solved import Solved
from plsp.files.solutions.variables import machine_index
from plsp.files.solutions.variables.indices import Reading, Variable, any_fit
from plsp.instance import Instance

_BRACKETED = re.compile(r"([^\[(]*[^\[(_])[\[(](.*)[\])]", re.DOTALL)
_SEPARATOR = re.compile(r"(?=(,[ _]?|_|\]\[|\)\())")
_LONGEST_NAME = 2000
_USUAL = {
    "quantity": ("quantity", "x", "q", "prod", "production", "make", "lot"),
    "stock": ("stock", "i", "inv", "inventory"),
    "setup": ("setup", "z", "startup", "start_up"),
    "setup_time": ("setup_time",),
    "backlog": ("backlog", "backorder", "backorders"),
}


def chosen(
    solved: Solved, names: Mapping[str, str], instance: Instance
) -> tuple[list[Variable], list[Variable], list[str]]:
    """The variables of the named families, all the others, and the families that the file leaves out."""
    families = by_family(solved, instance, set(names.values()))
    if solved.values and not any(each.splits for members in families.values() for each in members):
        example = next(iter(solved.values))
        raise InputError(f"the file has no names of variables, only such as {quoted(example)}. {solved.keep_names}")
    if "quantity" not in names:
        raise InputError(f"this is {solved.tool}'s solution, so say which variables hold the plan. {_offer(families)}")
    for name in names.values():
        if name not in families and (members := _behind_a_machine(name, families)):
            families[name] = members
    absent = [name for name in names.values() if name not in families]
    for name in absent:
        # Only a file that omits zeros can have lost a whole family.
        mistyped = name.casefold() in map(str.casefold, families) or (name == names["quantity"] and families)
        if mistyped or list(solved.values.values()).count(0) > len(solved.values) / 4:
            raise InputError(
                f"the file has no variables {quoted(name)}. {suggestion(name, families)} {_offer(families)}"
            )
    own = [each._replace(column=column) for column, name in names.items() for each in families.get(name, ())]
    return own, [each for name, members in families.items() if name not in names.values() for each in members], absent


def _behind_a_machine(name: str, families: dict[str, list[Variable]]) -> list[Variable]:
    """Variables such as x_M1_Bolt_3 look like a family x_M1. Take them out, as those of x with three indices."""
    members = []
    for family in [each for each in families if re.fullmatch(rf"{re.escape(name)}_[^\W_]*\d", each)]:
        for variable in families.pop(family):
            members.append(_variable(variable.name, variable.name[len(name) + 1 :], variable.value))
    return members


class _Fit(NamedTuple):
    """The shortest family that leaves a product and a period, and the positions of the products that it could be."""

    family: str
    products: set[int]


def by_family(solved: Solved, instance: Instance, named: set[str]) -> dict[str, list[Variable]]:
    """The file's variables by family. `named` are the families that the user asked for.

    A name with underscores can be cut in several places: x_max_Bolt_1 is x_max of Bolt, or x of a product "max Bolt".
    """
    readings = any_fit(instance)
    matches = {name: _BRACKETED.fullmatch(name) for name in solved.values if len(name) < _LONGEST_NAME}
    # Beside x[Bolt,1], the variable x_total is another family. Beside x_Bolt_1, it might be an unknown product.
    bracketed = {match[1] for match in matches.values() if match}
    cuts_of = {name: dict(_cuts(name, solved.values[name], match, bracketed)) for name, match in matches.items()}
    machines = machine_index.any_spelling(instance)
    fit_of = {name: _first_fit(cuts, readings, machines) for name, cuts in cuts_of.items() if len(cuts) > 1}
    products_of: defaultdict[str, set[int]] = defaultdict(set)
    for fit in filter(None, fit_of.values()):
        products_of[fit.family] |= fit.products

    families = defaultdict(list)
    for name, cuts in cuts_of.items():
        if not cuts:
            continue  # It has no index.
        asked_for = [family for family in cuts if family in named]
        found = fit_of.get(name)
        # A variable that may be of a family that was asked for stays in it, to be refused if it fits no product. It is
        # another family's only if that one comes with several products, and so is surely real.
        if found and (found.family in named or not asked_for or len(products_of[found.family]) > 1):
            family = found.family
        elif asked_for:
            family = asked_for[-1]
        elif matches[name]:
            family = list(cuts)[-1]  # All that stands before the bracket.
        else:
            family = next(iter(cuts))  # All that stands before the first underscore.
        families[family].append(cuts[family])
    return dict(families)


def _cuts(name: str, value: float, match: re.Match[str] | None, bracketed: set[str]) -> Iterator[tuple[str, Variable]]:
    """Each way to cut a name into a family and an index, the shortest family first."""
    for underscore in re.finditer(r"(?<=.)_", match[1] if match else name):
        family, index = name[: underscore.start()], name[underscore.end() :]
        if family not in bracketed:
            yield family, _variable(name, index, value, index[1:-1] if index[:1] + index[-1:] == "()" else "")
    if match:
        yield match[1], _variable(name, match[2], value)


def _variable(name: str, index: str, value: float, within_brackets: str = "") -> Variable:
    splits = [
        (text[: cut.start()], text[cut.start() + length :])
        for text in (index, within_brackets)
        for cut in _SEPARATOR.finditer(text)
        for length in {len(cut[1]), 1 if cut[1][0] == "," else len(cut[1])}
    ]
    return Variable(name, "", splits, value, index)


def _first_fit(cuts: dict[str, Variable], readings: list[Reading], machines: set[str]) -> _Fit | None:
    for family, variable in cuts.items():
        if machines:
            variable = variable._replace(splits=[*variable.splits, *machine_index.pairs_beside(machines, variable)])
        for reading in readings:
            if cells := reading.cells(variable):
                return _Fit(family, {position for position, _ in cells})
    return None


def _offer(families: Mapping[str, list[Variable]]) -> str:
    sizes = Counter({name: len(members) for name, members in families.items()})
    listed = ", ".join(f"{name} ({size})" for name, size in sizes.most_common(20)) or "none"
    folded = {name.casefold(): name for name in families}
    guesses = {column: folded[name] for column, usual in _USUAL.items() for name in reversed(usual) if name in folded}
    if "quantity" not in guesses:
        guesses = {"quantity": "NAME"}
    return f"Its families, with their sizes: {listed}. Try {option('variables', guesses)}"
