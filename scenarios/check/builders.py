"""Getting a model from a user's function or a built-in name."""

import ctypes
import importlib.util
import io
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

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
        module = _module(self.path.resolve(), str(self.path))
        function: Builder | None = getattr(module, self.function, None)
        if not callable(function):
            own = [name for name, each in vars(module).items() if getattr(each, "__module__", "") == module.__name__]
            hint = suggestion(self.function, own) if own else "Define one that takes the instance."
            raise InputError(f"{self.path} has no function {quoted(self.function)}. {hint}")
        return function


def built(builder: Builder, instance: Instance) -> tuple[Any, Any]:
    """The builder's model for an instance, and its quantities if it returns those too. An exception is a Crash."""
    try:
        with silenced():
            returned = builder(instance)
    except (Unsupported, Crash):
        raise
    except (Exception, SystemExit) as error:
        raise Crash(_users_traceback(error)) from None
    return returned if type(returned) is tuple and len(returned) == 2 else (returned, None)


@cache
def _module(path: Path, shown: str) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"plsp_users_model_{_module.cache_info().misses}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"{shown} is not a Python file. Name one as FILE.py:FUNCTION, or a built-in model.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # Last, so that the file finds its neighbours but they hide none of our packages.
    sys.path.append(str(path.resolve().parent))
    try:
        with silenced():
            spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == spec.origin]
        where = f"line {lines[-1]}: " if lines else ""
        raise InputError(
            f"{shown}: {where}importing it raises {type(error).__name__}: {error}. Mend that first."
        ) from None
    return module


@contextmanager
def silenced() -> Iterator[None]:
    """Hide what a model prints or logs, which would come hundreds of times, and in the middle of the JSON.

    A library's licence notice does not pass through Python, so the process's own output is turned off too.
    """
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("w") as nowhere, no_logging(), redirect_stdout(io.StringIO()):
            os.dup2(nowhere.fileno(), 1)
            yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)  # What C has buffered would otherwise come out later.
        os.dup2(kept, 1)
        os.close(kept)


def _users_traceback(error: BaseException) -> str:
    """The traceback from the user's function on, without the frames of this file that led to it."""
    frames = error.__traceback__
    while frames is not None and frames.tb_frame.f_code.co_filename == __file__:
        frames = frames.tb_next
    return "The model raised an exception.\n" + "".join(traceback.format_exception(type(error), error, frames)).rstrip()
