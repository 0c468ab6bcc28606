"""Reading case data as people publish it."""
