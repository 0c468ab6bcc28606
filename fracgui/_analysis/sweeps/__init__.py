"""Measures along an axis or over a map, and what diagrams share with them."""
