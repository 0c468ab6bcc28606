"""The basic reproduction number, and the disease-free state that it is taken at."""
