"""Drives a filter's core with third-party AXI4-Stream models. It reads counts.json, and writes frames.json."""

import itertools
import json
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def stream(dut):
    Clock(dut.clk, 2, "ns").start()
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst, byte_lanes=1)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst, byte_lanes=1)
    for side, share in ((source, 0.5), (sink, 0.9)):
        side.log.setLevel("WARNING")
        side.set_pause_generator(random.random() < paused for paused in itertools.repeat(share))
    dut.rst.value = 0
    frames, modulus = json.loads(Path("counts.json").read_text()), 1 << len(dut.s_axis_tdata)
    await source.send([count % modulus for frame in frames for count in frame])
    Path("frames.json").write_text(json.dumps([list((await sink.recv()).tdata) for _ in frames]))
