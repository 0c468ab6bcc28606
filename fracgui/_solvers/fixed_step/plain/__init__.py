"""The time loop of a plain operator of constant order."""
