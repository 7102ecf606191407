"""JSON and YAML from a solver, read with care."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from plsp.errors import InputError
from plsp.files.solutions.solvers.solved import damaged


def from_json(text: str, tool: str) -> Any:
    """The parsed document."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(tool, getattr(error, "lineno", None)) from None


def from_yaml(text: str, tool: str) -> Any:
    """The parsed document, with every value as text. Aliases are refused, as they can blow a small file up."""
    import yaml

    try:
        if any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text, yaml.BaseLoader)):
            raise damaged(tool)
        return yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise damaged(tool, mark and mark.line + 1) from None


@contextmanager
def shaped_like(tool: str) -> Iterator[None]:
    """A part that is missing, or of another type, means that the file is damaged."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError, OverflowError, StopIteration):
        raise damaged(tool) from None
