"""What runs the validator many times."""
