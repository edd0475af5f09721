"""Simulation of an export, compared with the numba reference."""
