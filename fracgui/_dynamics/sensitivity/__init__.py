"""Sampling designs, PRCC and Sobol's indices."""
