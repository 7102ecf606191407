"""Instances, from and to JSON and tables."""
