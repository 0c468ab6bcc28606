"""The centre of the window: one view per analysis."""
