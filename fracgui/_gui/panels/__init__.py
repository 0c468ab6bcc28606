"""The left side of the window: the model and its numbers."""
