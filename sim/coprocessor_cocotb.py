"""The cocotb side of coprocessor_bench.v and filter_bench.v. It runs inside the simulator, so imports nothing slow."""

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
    ending = next((name for name in ("unknown", "violated", "hung") if getattr(dut, name).value == 1), "finished")
    Path("ending.txt").write_text(ending)
