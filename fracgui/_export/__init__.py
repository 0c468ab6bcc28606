"""Results to files: figures through matplotlib, tables as CSV."""
