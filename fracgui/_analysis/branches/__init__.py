"""The view of equilibria along a quantity, through folds."""
