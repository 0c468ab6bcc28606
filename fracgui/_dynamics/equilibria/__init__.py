"""Finding equilibria, within the totals that a run conserves."""
