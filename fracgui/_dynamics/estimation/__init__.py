"""Estimating unknowns from data, with their intervals."""
