"""The view of all equilibria."""
