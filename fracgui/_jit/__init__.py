"""numba's set-up, vector code, and the kernel cache."""
