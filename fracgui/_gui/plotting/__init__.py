"""A plot description on screen."""
