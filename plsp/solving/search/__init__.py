"""Good plans, and a bound on the best, without a model or a solver."""
