"""Memory kernels and steppers."""
