"""Plans that are found and then replayed: the cheapest, the nearest to a given one, or one for a service level."""
