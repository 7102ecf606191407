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
    from scenarios.check.command_subject import CommandSubject
    from scenarios.parallel import Workers

    if rule not in (None, "none", *RULES):
        raise InputError(f"there is no rule {quoted(rule)}. {suggestion(str(rule), [*RULES, 'none'])}")
    instances = limits.whole(instances, "the number of instances", 1, MAX_INSTANCES)
    if (model is None) == (command is None):
        raise InputError(f"name one thing to check: FILE.py:FUNCTION, a built-in model, or {option('command')}.")
    if as_printed and model not in models.FORMULATIONS:
        raise InputError(f"{option('as_printed')} belongs to the built-in models. Name one of those, or leave it out.")
    subject: Subject
    if model is None:
        if quantity or variables:
            raise InputError(
                f"a command's plan names its own columns. Leave out {option('quantity')} and {option('variables')}."
            )
        subject = CommandSubject.parse(str(command), timeout)
    else:
        subject = _pyomo_subject(model, quantity, variables or {}, as_printed)
        if rule is None and isinstance(model, str) and model in models.FORMULATIONS:
            rule = models.FORMULATIONS[model].rule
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


def _pyomo_subject(
    model: Callable[[Instance], Any] | str,
    quantity: str | None,
    variables: Mapping[str, str],
    as_printed: Sequence[str],
) -> Subject:
    for column in variables:
        if column not in MODEL_COLUMNS:
            raise InputError(f"a plan has no column {quoted(column)} to check. {suggestion(column, MODEL_COLUMNS[1:])}")
    if isinstance(model, str) and model in models.FORMULATIONS:
        printed = (as_printed,) if isinstance(as_printed, str) else tuple(as_printed)
        return BuiltInSubject(models.choose(model, printed), printed)

    from scenarios.check.builders import InFile
    from scenarios.check.pyomo_subject import PyomoSubject

    if isinstance(model, str):
        path, colon, function = model.rpartition(":")
        if not colon or not function.isidentifier():
            hint = (
                "Add the function, as in model.py:build." if ".py" in model else suggestion(model, models.FORMULATIONS)
            )
            raise InputError(f"{quoted(model)} is neither FILE.py:FUNCTION nor a built-in model. {hint}")
        model = InFile(Path(path), function)
        model.load()
    if not callable(model):
        raise InputError(f"the model is a {type(model).__name__}. Pass the function that builds it from an instance.")
    names = {**variables, **({"quantity": quantity} if quantity else {})}
    if "quantity" not in names:
        raise InputError(f"the model's quantities have no name. Give it, as in {option('quantity', 'x')}.")
    return PyomoSubject(model, names)


def _check_portable(subject: Subject) -> None:
    try:
        pickle.dumps(subject)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise InputError(
            f"other processes cannot import that function. Define it at top level, or use {option('workers', 1)}."
        ) from None
