from neurofix.hdl.board import routing


def unrouted(board, sources, clock_hz):
    """Routing the system takes minutes, so its sources stand in for the bitstream. `test_routing.py` runs the tools."""
    return routing.Routed("bitstream.bin", "".join(sources.values()).encode(), 1, 1, 1, 99.0, reused=False)
