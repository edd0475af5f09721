"""The filter co-processor, its bus ports, the reference SoC, and synthesis."""
