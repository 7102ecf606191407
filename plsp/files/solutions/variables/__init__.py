"""A plan from a model's variables: in a solver's file, in a solved Pyomo model, or in a mapping."""
