"""Pictures, tables and reports as plain data, and the geometry that both renderers share."""
