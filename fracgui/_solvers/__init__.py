"""A system, and the methods that run it."""
