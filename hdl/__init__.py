"""The co-processor, its bus ports, the reference SoC, the boards' top level, and synthesis."""
