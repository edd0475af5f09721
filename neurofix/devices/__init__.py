"""Real devices: building for a board, checking one through its UART, and decisions as they come."""
