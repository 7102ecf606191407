"""Stands for `pyomo.environ`, and imports it on first use.

So a formulation can declare its rule and what it supports without every command waiting for Pyomo.
"""

from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    import pyomo.environ

    globals()[name] = getattr(pyomo.environ, name)
    return globals()[name]
