"""Number formats, the integer model, and its numba reference."""
