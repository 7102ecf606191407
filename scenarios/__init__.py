"""What runs the validator many times. Only the names listed here are public."""

from scenarios.check.api import assert_formulation, check_formulation
from scenarios.check.result import CheckResult, Failure

__all__ = ["CheckResult", "Failure", "assert_formulation", "check_formulation"]
