"""Measures of chaos and complexity in a series, and the regime that a run settles into."""
