import os

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge


@cocotb.test()
async def counts(dut):
    Clock(dut.clk, 10, "ns").start(start_high=False)
    await ClockCycles(dut.clk, 5)
    await FallingEdge(dut.clk)
    assert int(dut.count.value) == int(os.environ["EXPECTED"]), "wrong count"
