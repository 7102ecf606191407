"""The formulations. Pyomo is imported only when one is built."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from plsp.errors import InputError, quoted, suggestion
from plsp.instance import Instance
from plsp.models.data import EPSILON, Data

# Each model is a module with `build(data, cuts)`, and searches the plans that its rule admits.
RULE_OF = {"flow": "one-start", "elst": "one-start", "post1": "one-touch", "explicit": "whole", "classic": "whole"}
RULES = {
    "whole": "at most one setup in a period, wholly inside it",
    "one-touch": "no period holds parts of two setups",
    "one-start": "at most one setup starts in a period",
    "free": "whatever the machine can do",
}


class Unsupported(InputError):
    """The model cannot express this instance. A model under `plsp check` raises it to skip one."""


def choose(model: str | None, as_printed: Sequence[str] = ()) -> str:
    """The model to build: the one named, or the one that the printed forms belong to, or the default."""
    if model is not None and model not in RULE_OF:
        raise InputError(f"there is no model {quoted(model)}. {suggestion(str(model), RULE_OF)}")
    if not as_printed:
        return model or "flow"
    from plsp.models.as_printed import FORMS

    for name in as_printed:
        if name not in FORMS:
            raise InputError(f"there is no printed form {quoted(name)}. Use one of {', '.join(FORMS)}.")
    for candidate in [model] if model else FORMS[as_printed[0]].models:
        if all(candidate in FORMS[name].models for name in as_printed):
            return candidate
    homes = "; ".join(f"({name}) is in {' and '.join(FORMS[name].models)}" for name in as_printed)
    raise InputError(f"{homes}. Choose a model that holds every printed form that you name.")


def build(data: Data, model: str, *, cuts: bool = True, as_printed: Sequence[str] = ()) -> Any:
    """A Pyomo model, whose `quantity`, `stock`, `setup` and `setup_time` are in the user's units."""
    check_fit(data.instance, model)
    built = import_module(f"plsp.models.{model}").build(data, cuts)
    if as_printed:
        from plsp.models.as_printed import FORMS

        for name in sorted(set(as_printed)):
            FORMS[name].restore(built, data)
    return built


def check_fit(instance: Instance, model: str) -> None:
    """Raise Unsupported where one of the paper's models cannot express the instance."""
    if model == "flow":
        return
    length = max(instance.period_lengths)
    too_long = [each.name for each in instance.products if each.setup_time > length * (1 + EPSILON)]
    if min(instance.period_lengths) < length * (1 - EPSILON) or not length:
        problem = "unequal or closed periods"
    elif instance.changeovers:
        problem = "changeovers that depend on the previous product"
    elif too_long and RULE_OF[model] == "whole":
        problem = f"a setup that is longer than a period, as that of {quoted(too_long[0])} is"
    else:
        return
    raise Unsupported(f"the {model} model cannot express {problem}. Use --model flow, which takes every instance.")
