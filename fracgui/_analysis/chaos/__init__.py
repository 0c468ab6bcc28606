"""Bifurcation diagrams, sweeps, and measures of chaos."""
