"""Equations and tables as papers print them."""
