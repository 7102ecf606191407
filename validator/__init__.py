"""Judges a plan from what the machine did with it. Only the names listed here are public."""

from validator.api import validate
from validator.findings import Cost, Finding, Report

__all__ = ["Cost", "Finding", "Report", "validate"]
