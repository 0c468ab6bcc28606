"""One module or folder for each view: its settings, plan, plots and words."""
