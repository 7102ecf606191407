"""The problem: instances and plans, their files, and solving. Only the names listed here are public."""

from plsp.errors import InputError
from plsp.files.options import reading
from plsp.instance import Changeover, Instance, Product
from plsp.io import read_instance, read_plan, write_instance, write_plan
from plsp.models import Unsupported
from plsp.plan import Plan, Row
from plsp.solving import solve
from plsp.solving.result import Solution

__all__ = [
    "Changeover",
    "InputError",
    "Instance",
    "Plan",
    "Product",
    "Row",
    "Solution",
    "Unsupported",
    "read_instance",
    "read_plan",
    "reading",
    "solve",
    "write_instance",
    "write_plan",
]
