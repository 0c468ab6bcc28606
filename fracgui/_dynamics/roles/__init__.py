"""The one reading of what a model's states and parameters are, which every default asks."""
