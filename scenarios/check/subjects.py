"""From what the user names to the subject that is checked."""

import pickle
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from plsp import models
from plsp.caller import option
from plsp.errors import InputError, quoted, suggestion
from plsp.instance import Instance
from plsp.plan import VARIABLE_COLUMNS
from scenarios.check.built_in import BuiltInSubject
from scenarios.check.command_subject import CommandSubject
from scenarios.check.subject import Subject

# A function, "FILE.py:FUNCTION", or a built-in model's name.
Named: TypeAlias = Callable[[Instance], Any] | str


def is_built_in(model: object) -> bool:
    """Whether it names one of our own models."""
    return isinstance(model, str) and model in models.RULE_OF


def names_of(quantity: str | None, variables: Mapping[str, str] | None) -> dict[str, str]:
    """The model's name for each column of a plan that is checked."""
    for column in variables or ():
        if column not in VARIABLE_COLUMNS:
            raise InputError(
                f"a plan has no column {quoted(column)} to check. {suggestion(column, VARIABLE_COLUMNS[1:])}"
            )
    return dict(variables or {}) | ({"quantity": quantity} if quantity else {})


def of_model(model: Named, names: Mapping[str, str], as_printed: Sequence[str] = ()) -> Subject:
    """A function or a built-in model."""
    if is_built_in(model):
        printed = (as_printed,) if isinstance(as_printed, str) else tuple(as_printed)
        return BuiltInSubject(models.choose(str(model), printed), printed)

    from scenarios.check.model_subject import ModelSubject

    if isinstance(model, str):
        model = _function_in_file(model)
    if not callable(model):
        raise InputError(f"the model is a {type(model).__name__}. Pass the function that builds it from an instance.")
    return ModelSubject.of(model, names)


def of_command(command: str, names: Mapping[str, str], timeout: float, names_serve_another: bool) -> Subject:
    """A program that writes a plan or a model."""
    program = CommandSubject.parse(command, timeout)
    if program.writes_model:
        if "quantity" not in names:
            raise InputError(f"the model's quantities have no name. Give it, as in {option('quantity', 'x')}.")
        return of_model(program.model_for, names)
    if names and not names_serve_another:
        raise InputError(
            f"a command's plan names its own columns. Leave out {option('quantity')} and {option('variables')}."
        )
    return program


def check_portable(subject: Subject | None) -> None:
    """Refuse a function that cannot be sent to another process, such as a lambda."""
    try:
        pickle.dumps(subject)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise InputError(
            f"other processes cannot import that function. Define it at top level, or use {option('workers', 1)}."
        ) from None


def _function_in_file(text: str) -> Callable[[Instance], Any]:
    """The function that "FILE.py:FUNCTION" names."""
    from scenarios.check.builders import InFile

    path, colon, name = text.rpartition(":")
    if not colon or not name.isidentifier():
        hint = "Add the function, as in model.py:build." if ".py" in text else suggestion(text, models.RULE_OF)
        raise InputError(f"{quoted(text)} is neither FILE.py:FUNCTION nor a built-in model. {hint}")
    function = InFile(Path(path), name)
    function.load()  # A file that cannot be imported is refused now, before any work.
    return function
