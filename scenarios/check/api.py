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
    """Look for faults in a lot-sizing model, by trying it on a few hundred small instances.

    On each instance, the model's optimum and a few other plans that it admits are replayed on the machine. Its cost is
    also compared with the true optimum, which comes from going through all sequences of setups. Whatever fails is
    shrunk to an example that is small enough to read. A pass is evidence, not a proof.

    Args:
        model: A function that takes an `Instance` and returns a Pyomo `ConcreteModel`: a linear MIP that minimises the
            cost. It may raise `Unsupported` to skip an instance. You can also name a function as `"FILE.py:FUNCTION"`,
            or a built-in model, such as `"elst"`. Give either this or `command`.
        quantity: The name of the model's Var or Expression for the quantities. It is indexed by product name and by
            period from 1, and is in the instance's units. A built-in model needs none.
        variables: The model's names for other columns to check, as in `{"stock": "I"}`. The columns are `stock`,
            `setup` for the setup flags, and `setup_time`. A built-in model always has all three checked.
        command: A program to check instead, as in `"julia model.jl {instance} {plan}"`. It is run without a shell, once
            for each instance. It reads the JSON file `{instance}` and writes the CSV file `{plan}`. It may print
            `plsp: cost 833.76`, `plsp: infeasible` or `plsp: unsupported`.
        rule: The rule whose optimum the model must reach: `"whole"`, `"one-touch"`, `"one-start"` or `"free"`.
            `"none"` skips that comparison, which suits a heuristic. By default a built-in model is held to its own
            rule, and for any other the check finds the widest rule that it matches.
        instances: How many instances to try, at most 100,000. Some are edge cases, and the others are random.
        seed: The seed of the random instances. The same seed gives the same result, whatever the workers.
        save: A folder in which to keep counterexamples, as `*.instance.json` and `*.plan.csv`. The instances that are
            already there are tried first, on top of `instances`.
        unequal_periods: Whether the random instances may have periods of different lengths, and closed ones.
        changeovers: Whether the random instances may have setups that depend on the previous product.
        as_printed: For a built-in model, the equations to use in their wrong printed form, as in `["4w"]`.
        timeout: The seconds that `command` may take on one instance. A program that takes longer ends the check.
        workers: The number of processes, or `None` for one on each core. With 1, all is done in this process. Otherwise
            the function has to be defined at the top level of a module, and a script needs the usual
            `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler, whose cluster does the work instead. Each of its workers needs a
            single thread, and the model's file at the same path.
        progress: A function that is called with a line of text at each step, such as `"Tried 3 of 240 instances"`.

    Returns:
        The verdict, what was tried, and a small counterexample for each kind of failure. A wrong model is a result, and
        so is an exception in its function.

    Raises:
        InputError: If an argument is out of range or contradicts another, the model's file cannot be imported, or the
            model is not a linear MIP with the named components.

    Examples:
        The textbook PLSP, in which every setup lies wholly inside a period:

        >>> import pyomo.environ as pyo
        >>> def build(instance):
        ...     m = pyo.ConcreteModel()
        ...     keys = [(p.name, t) for p in instance.products for t in instance.periods]
        ...     m.x = pyo.Var(keys, within=pyo.NonNegativeReals)  # The quantity.
        ...     m.y = pyo.Var(keys, within=pyo.Binary)  # The period ends set up for the product.
        ...     m.z = pyo.Var(keys, within=pyo.Binary)  # Its setup is in this period.
        ...     m.rows = pyo.ConstraintList()
        ...     cost = 0
        ...     for t, length in enumerate(instance.period_lengths, 1):
        ...         work = 0
        ...         for p in instance.products:
        ...             j = p.name
        ...             was = m.y[j, t - 1] if t > 1 else int(j == instance.initial_setup)
        ...             stock = p.initial_stock + sum(m.x[j, s + 1] - p.demand[s] for s in range(t))
        ...             m.rows.add(stock >= 0)
        ...             m.rows.add(m.z[j, t] >= m.y[j, t] - was)
        ...             m.rows.add(p.unit_time * m.x[j, t] <= length * (was + m.y[j, t]))
        ...             work += p.unit_time * m.x[j, t] + p.setup_time * m.z[j, t]
        ...             cost += p.setup_cost * m.z[j, t] + p.holding_cost * stock
        ...         m.rows.add(work <= length)
        ...         m.rows.add(sum(m.y[p.name, t] for p in instance.products) <= 1)
        ...     m.cost = pyo.Objective(expr=cost)
        ...     return m
        >>> result = plsp.check_formulation(build, "x", instances=16)
        >>> result.passed, result.rule, result.wider_rule.rule
        (True, 'whole', 'one-touch')

        E-LST with equation (4w) as its paper prints it:

        >>> result = plsp.check_formulation("elst", as_printed=["4w"], instances=2)
        >>> result.passed, [failure.kind for failure in result.failures]
        (False, ['impossible', 'cuts-off-optimum'])
    """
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
        rule = models.RULE_OF[str(model)]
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
    """Run `check_formulation` as one line of a test, which fails unless the model passes.

    Args:
        model: A function that builds a Pyomo model from an `Instance`, `"FILE.py:FUNCTION"`, or a built-in model's
            name. Leave it out to check a `command`.
        quantity: The name of the model's Var or Expression for the quantities, indexed by product name and period.
        **options: Any keywords of `check_formulation`, which explains them: `variables`, `command`, `rule`,
            `instances`, `seed`, `save`, `unequal_periods`, `changeovers`, `as_printed`, `timeout`, `workers`,
            `scheduler` and `progress`.

    Returns:
        The result of the check, which has passed.

    Raises:
        AssertionError: If the model fails, or no instance gets an answer. Its message holds the counterexamples.
        InputError: If the check cannot be run, as for `check_formulation`.

    Examples:
        >>> plsp.assert_formulation("flow", instances=5).passed
        True
        >>> try:
        ...     plsp.assert_formulation("elst", as_printed=["4w"], instances=1)
        ... except AssertionError as error:
        ...     print(str(error).partition(".")[0])
        Failed: impossible on 1 instance
    """
    __tracebackhide__ = True
    result = check_formulation(model, quantity, **options)
    if not result.passed:
        raise AssertionError(str(result))
    return result


def _is_built_in(model: object) -> bool:
    return isinstance(model, str) and model in models.RULE_OF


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
        hint = "Add the function, as in model.py:build." if ".py" in text else suggestion(text, models.RULE_OF)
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
