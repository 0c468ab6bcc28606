"""Whether an equilibrium is stable, under any operator and with delays."""
