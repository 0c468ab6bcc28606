"""The immutable project, its edits and its JSON form."""
