"""Plans, from and to tables."""
