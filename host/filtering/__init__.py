"""A filter on its own: designing it, reading it from a file, quantizing it and measuring its error."""
