"""The problem: instances and plans, and reading and writing them. Only the names listed here are public."""

from plsp.errors import InputError
from plsp.instance import Changeover, Instance, Product
from plsp.io import read_instance, read_plan, write_instance, write_plan
from plsp.plan import Plan, Row

__all__ = [
    "Changeover",
    "InputError",
    "Instance",
    "Plan",
    "Product",
    "Row",
    "read_instance",
    "read_plan",
    "write_instance",
    "write_plan",
]
