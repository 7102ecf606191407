"""Results as text in the terminal. All printing goes through `output`."""
