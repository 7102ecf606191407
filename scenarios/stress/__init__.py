"""Stress-testing a plan with random demand and an unreliable machine."""
