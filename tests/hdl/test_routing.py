"""The tools that make a bitstream, on a small design with a board's own pins."""

import pytest

from neurofix.hdl.board.boards import BOARDS, pinout
from neurofix.hdl.board.routing import constraints, route

COUNTER = """module neurofix_board(input clk, output [1:0] leds);
  reg [23:0] count = 0;
  always @(posedge clk) count <= count + 1;
  assign leds = count[23:22];
endmodule
"""


@pytest.mark.parametrize(("name", "preamble"), [("icebreaker", "7eaa997e"), ("ulx3s-12f", "ffffbdb3")])
def test_a_design_is_routed_once_and_packed(name, preamble, tmp_path, monkeypatch):
    monkeypatch.setenv("NEUROFIX_CACHE", str(tmp_path))
    board, pins = BOARDS[name], pinout(BOARDS[name])
    sources = {"counter.v": COUNTER} | constraints(board, pins)
    first, again = (route(board, sources, pins.clock_hz) for _ in range(2))
    assert bytes.fromhex(preamble) in first.bitstream[:64]
    assert 24 <= first.luts < 60 and first.fmax_mhz > 40
    assert not first.reused and again == first._replace(reused=True)
