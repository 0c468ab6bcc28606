"""Blocks of pasted text, and the models and values that they hold. No text is ever run."""
