"""From a float decoder to the integer model."""
