"""Recordings to trials."""
