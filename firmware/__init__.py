"""The C runtime, its generated tables, and cross-compiling."""
