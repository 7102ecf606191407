"""The three ways into the check: a Pyomo model, a program, and an assertion for pytest."""

import pickle
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from plsp import limits, models
from plsp.caller import option
from plsp.errors import InputError, quoted, suggestion
from plsp.files.disk import FilePath
from plsp.instance import Instance
from plsp.models.formulation import RULES
from plsp.plan import MODEL_COLUMNS
from scenarios.check.built_in import BuiltInSubject
from scenarios.check.result import CheckResult
from scenarios.check.subject import Subject

DEFAULT_INSTANCES = 240
MAX_INSTANCES = 100_000


def check_formulation(
    model: Callable[[Instance], Any] | str | None = None,
    quantity: str | None = None,
    *,
    variables: Mapping[str, str] | None = None,
    command: str | None = None,
    rule: str | None = None,
    instances: int = DEFAULT_INSTANCES,
    seed: int = 0,
    save: FilePath | None = None,
    unequal_periods: bool = False,
    changeovers: bool = False,
    as_printed: Sequence[str] = (),
    timeout: float = 60.0,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> CheckResult:
    """Check a function that builds a Pyomo model, "FILE.py:FUNCTION", a built-in model's name, or a `command`."""
    from scenarios.check import engine, saved
    from scenarios.check import instances as generator
    from scenarios.parallel import Workers

    if rule not in (None, "none", *RULES):
        raise InputError(f"there is no rule {quoted(rule)}. {suggestion(str(rule), [*RULES, 'none'])}")
    instances = limits.whole(instances, "the number of instances", 1, MAX_INSTANCES)
    if (model is None) == (command is None):
        raise InputError(f"name one thing to check: FILE.py:FUNCTION, a built-in model, or {option('command')}.")
    if as_printed and not _is_built_in(model):
        raise InputError(f"{option('as_printed')} belongs to the built-in models. Name one of those, or leave it out.")
    if model is None:
        subject = _command_subject(str(command), quantity, variables, timeout)
    else:
        subject = _pyomo_subject(model, quantity, variables or {}, as_printed)
    if rule is None and _is_built_in(model):
        rule = models.FORMULATIONS[str(model)].rule
    if workers != 1:
        _check_portable(subject)

    earlier = [] if save is None else saved.load(Path(save))
    fresh = generator.instances(instances, seed, unequal_periods, changeovers)
    with Workers(workers, scheduler) as pool:
        result = engine.run(subject, earlier, fresh, rule, seed, pool, progress or (lambda _: None))
    if save is not None:
        for failure in result.failures:
            saved.save(Path(save), failure)
    return result


def assert_formulation(
    model: Callable[[Instance], Any] | str | None = None, quantity: str | None = None, **options: Any
) -> CheckResult:
    """`check_formulation` as one line of a test. The AssertionError holds the counterexamples."""
    __tracebackhide__ = True
    result = check_formulation(model, quantity, **options)
    if not result.passed:
        raise AssertionError(str(result))
    return result


def _is_built_in(model: object) -> bool:
    return isinstance(model, str) and model in models.FORMULATIONS


def _command_subject(
    command: str, quantity: str | None, variables: Mapping[str, str] | None, timeout: float
) -> Subject:
    from scenarios.check.command_subject import CommandSubject

    if quantity or variables:
        raise InputError(
            f"a command's plan names its own columns. Leave out {option('quantity')} and {option('variables')}."
        )
    return CommandSubject.parse(command, timeout)


def _pyomo_subject(
    model: Callable[[Instance], Any] | str,
    quantity: str | None,
    variables: Mapping[str, str],
    as_printed: Sequence[str],
) -> Subject:
    for column in variables:
        if column not in MODEL_COLUMNS:
            raise InputError(f"a plan has no column {quoted(column)} to check. {suggestion(column, MODEL_COLUMNS[1:])}")
    if _is_built_in(model):
        printed = (as_printed,) if isinstance(as_printed, str) else tuple(as_printed)
        return BuiltInSubject(models.choose(str(model), printed), printed)

    from scenarios.check.pyomo_subject import PyomoSubject

    if isinstance(model, str):
        model = _function_in_file(model)
    if not callable(model):
        raise InputError(f"the model is a {type(model).__name__}. Pass the function that builds it from an instance.")
    names = dict(variables)
    if quantity:
        names["quantity"] = quantity
    if "quantity" not in names:
        raise InputError(f"the model's quantities have no name. Give it, as in {option('quantity', 'x')}.")
    return PyomoSubject(model, names)


def _function_in_file(text: str) -> Callable[[Instance], Any]:
    """The function that "FILE.py:FUNCTION" names."""
    from scenarios.check.builders import InFile

    path, colon, name = text.rpartition(":")
    if not colon or not name.isidentifier():
        hint = "Add the function, as in model.py:build." if ".py" in text else suggestion(text, models.FORMULATIONS)
        raise InputError(f"{quoted(text)} is neither FILE.py:FUNCTION nor a built-in model. {hint}")
    function = InFile(Path(path), name)
    function.load()  # A file that cannot be imported is refused now, before any work.
    return function


def _check_portable(subject: Subject) -> None:
    """Refuse a function that cannot be sent to another process, such as a lambda."""
    try:
        pickle.dumps(subject)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise InputError(
            f"other processes cannot import that function. Define it at top level, or use {option('workers', 1)}."
        ) from None
