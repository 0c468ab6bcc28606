"""What the right sides depend on, and their terms at a point."""
