"""A built model in a MIP solver: its matrix, the solve, and the plan that is read back."""
