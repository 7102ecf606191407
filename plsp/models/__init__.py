"""The formulations: one in each module, which declares its rule and what it supports."""

from collections.abc import Sequence

from plsp import words
from plsp.caller import option
from plsp.errors import InputError, Unsupported, quoted, suggestion
from plsp.instance import Instance, keys_of_format_2
from plsp.models import classic, elst, explicit, flow, post1
from plsp.models.as_printed import FORMS
from plsp.models.formulation import BuiltModel, features_of
from plsp.models.scaled import ScaledInstance

FORMULATIONS = {module.FORMULATION.name: module.FORMULATION for module in (flow, elst, post1, explicit, classic)}
DEFAULT = flow.FORMULATION.name


def choose(model: str | None, as_printed: Sequence[str] = ()) -> str:
    """The model to build: the one named, or the one that the printed forms belong to, or the default."""
    if model is not None and model not in FORMULATIONS:
        raise InputError(f"there is no model {quoted(model)}. {suggestion(str(model), FORMULATIONS)}")
    if not as_printed:
        return model or DEFAULT
    for name in as_printed:
        if name not in FORMS:
            raise InputError(f"there is no printed form {quoted(name)}. Use one of {', '.join(FORMS)}.")
    candidates = [model] if model else FORMS[as_printed[0]].models
    for candidate in candidates:
        if all(candidate in FORMS[name].models for name in as_printed):
            return candidate
    homes = "; ".join(f"({name}) is in {' and '.join(FORMS[name].models)}" for name in as_printed)
    raise InputError(f"{homes}. Choose a model that holds every printed form that you name.")


def build(instance: Instance, model: str, *, cuts: bool = True, as_printed: Sequence[str] = ()) -> BuiltModel:
    """One of `FORMULATIONS` for an instance, perhaps with some equations in their wrong printed form."""
    check_fit(instance, model)
    built: BuiltModel = FORMULATIONS[model].build(ScaledInstance(instance), cuts)
    for name in sorted(set(as_printed)):
        FORMS[name].restore(built.pyomo, built.scaled)
    return built


def check_fit(instance: Instance, model: str) -> None:
    """Raise Unsupported where the instance has a feature that the model cannot express."""
    if keys := keys_of_format_2(instance):
        raise Unsupported(
            f"the {model} model cannot express {words.joined(keys)}. Solve the instance without that, or validate a "
            "plan from a model of your own."
        )
    for feature, what in features_of(instance):
        if feature not in FORMULATIONS[model].supports:
            raise Unsupported(f"the {model} model cannot express {what}. Use {option('model', DEFAULT)}, which can.")
