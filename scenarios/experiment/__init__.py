"""The experiment of section 4 of Kaczmarczyk's paper: E-LST against POST1, over a grid of setups and loads."""
