"""The cocotb side of coprocessor_bench.v. It runs inside the simulator, so it imports nothing slow."""

import os
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge


@cocotb.test()
async def play_script(dut: Any) -> None:
    if os.environ["NEUROFIX_SIMULATOR"] != "verilator":
        Clock(dut.clk, 2, impl="gpi").start(start_high=False)
    await RisingEdge(dut.done)
    ending = "unknown" if dut.unknown.value == 1 else "hung" if dut.hung.value == 1 else "finished"
    Path("ending.txt").write_text(ending)
