"""Settings for a new view that show something worth seeing."""
