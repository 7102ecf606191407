"""Regression-checking a formulation on many small instances."""
