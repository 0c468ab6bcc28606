"""Equation text to syntax tree, derivatives and machine code."""
