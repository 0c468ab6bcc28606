"""Following equilibria: by arclength along one axis, and cell by cell over a grid."""
