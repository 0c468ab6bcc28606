"""The search for controls that minimise a cost."""
