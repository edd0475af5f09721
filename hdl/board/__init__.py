"""A whole decoder for an FPGA board: the table of boards, the system, and placing and routing it."""
