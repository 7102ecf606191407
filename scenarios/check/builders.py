"""Getting a Pyomo model from a user's function or a built-in name."""

import importlib.util
import io
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import pyomo.environ as pyo

from plsp import models
from plsp.errors import InputError, Unsupported, quoted, suggestion
from plsp.instance import Instance
from plsp.models.formulation import BuiltModel
from plsp.solving.mip.quiet import no_logging
from scenarios.check.subject import Crash

Builder: TypeAlias = Callable[[Instance], Any]


@dataclass(frozen=True)
class BuiltIn:
    """One of our own models."""

    model: str
    as_printed: tuple[str, ...] = ()

    def __call__(self, instance: Instance) -> BuiltModel:
        return models.build(instance, self.model, as_printed=self.as_printed)


@dataclass(frozen=True)
class InFile:
    """A function in a Python file, which each process loads for itself."""

    path: Path
    function: str

    def __call__(self, instance: Instance) -> Any:
        return self.load()(instance)

    def load(self) -> Builder:
        """Import the file, unless this process already has, and return the function."""
        module = _module(self.path)
        function: Builder | None = getattr(module, self.function, None)
        if not callable(function):
            own = [name for name, each in vars(module).items() if getattr(each, "__module__", "") == module.__name__]
            hint = suggestion(self.function, own) if own else "Define one that takes the instance."
            raise InputError(f"{self.path} has no function {quoted(self.function)}. {hint}")
        return function


def built(builder: Builder, instance: Instance) -> BuiltModel:
    """The builder's model for an instance. An exception in it is a Crash."""
    try:
        with _silenced():
            model = builder(instance)
    except Unsupported:
        raise
    except (Exception, SystemExit) as error:
        raise Crash(_users_traceback(error)) from None
    if isinstance(model, BuiltModel):
        return model
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise InputError(f"the function returned a {type(model).__name__}. Return a Pyomo ConcreteModel.")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or not objectives[0].is_minimizing():
        raise InputError("the model needs exactly one active objective, which minimises the cost. Give it that.")
    return BuiltModel(model)


def terms(model: Any, name: str, instance: Instance) -> dict[tuple[str, int], Any]:
    """A component's entries by product and period. A sparse one may leave some out."""
    component = model.find_component(name) if name.replace(".", "_").isidentifier() else None
    if getattr(component, "ctype", None) not in (pyo.Var, pyo.Expression):
        known = [each.name for each in model.component_objects((pyo.Var, pyo.Expression))]
        raise InputError(f"the model has no Var or Expression {quoted(name)}. {suggestion(name, known)}")
    assert component is not None
    keys = [(product.name, t) for product in instance.products for t in instance.periods]
    found = {key: component[key] for key in keys if key in component}
    # An opening value at period 0 is common. With none for the last period, though, the periods count from 0.
    last_period = len(instance.periods)
    opening = {(product.name, 0) for product in instance.products if (product.name, last_period) in found}
    for key in component:
        if key not in found and key not in opening:
            raise InputError(
                f"{name} has the index {key!r}. Index it by product name and period from 1, such as "
                f"{name}[{instance.products[0].name!r}, 1], or add an Expression that is."
            )
    return found


@cache
def _module(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location("plsp_users_model", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"{path} is not a Python file. Name one as FILE.py:FUNCTION, or a built-in model.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # Last, so that the file finds its neighbours but they hide none of our packages.
    sys.path.append(str(path.resolve().parent))
    try:
        with _silenced():
            spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == spec.origin]
        where = f"line {lines[-1]}: " if lines else ""
        raise InputError(
            f"{path}: {where}importing it raises {type(error).__name__}: {error}. Mend that first."
        ) from None
    return module


@contextmanager
def _silenced() -> Iterator[None]:
    """Hide what a model prints or logs, which would come hundreds of times, and in the middle of the JSON."""
    with no_logging(), redirect_stdout(io.StringIO()):
        yield


def _users_traceback(error: BaseException) -> str:
    """The traceback from the user's function on, without the frames of this file that led to it."""
    frames = error.__traceback__
    while frames is not None and frames.tb_frame.f_code.co_filename == __file__:
        frames = frames.tb_next
    return "The model raised an exception.\n" + "".join(traceback.format_exception(type(error), error, frames)).rstrip()
