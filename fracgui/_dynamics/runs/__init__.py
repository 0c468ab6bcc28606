"""Single runs, and how far one can be trusted."""
