"""The sweep engine: many runs side by side, measured as they go."""
