"""Plans from solvers: their files, and the names of their variables."""
