"""cocotb tests of one bus port, driven by third-party bus models. test_buses.py runs them and supplies cases.json."""

import itertools
import json
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge, Timer
from cocotbext.avalon import AvalonFormat, AvalonMMMasterBFM, AvalonSTBus, AvalonSTFrame, AvalonSTSource
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp
from cocotbext.wishbone.driver import WBOp, WishboneMaster

from neurofix.hdl import registers as regs

CASES = json.loads(Path("cases.json").read_text())
TIMEOUT = {"timeout_time": 0.5, "timeout_unit": "ms"}


def pauses(share):
    return (random.random() < share for _ in itertools.count())


class Avalon:
    def __init__(self, dut, idle):
        self.master = AvalonMMMasterBFM.from_prefix(dut, "avs", dut.clk, read_response_latency=1)
        self.master.start()
        self.clk, self.idle = dut.clk, pauses(idle)

    async def access(self, index, words):
        values = []
        for word in words:
            while next(self.idle):
                await RisingEdge(self.clk)
            values.append(await (self.master.read(index) if word is None else self.master.write(index, word)))
        return values


class Wishbone:
    def __init__(self, dut, idle):
        names = {name: name for name in ("cyc", "stb", "we", "adr", "ack")} | {"datwr": "dat_w", "datrd": "dat_r"}
        self.master = WishboneMaster(dut, "wb", dut.clk, signals_dict=names)
        self.idle = pauses(idle)

    async def access(self, index, words):
        results = await self.master.send_cycle([WBOp(index, word, idle=2 * next(self.idle)) for word in words])
        return [int(result.datrd) for result in results]


class AxiLite:
    def __init__(self, dut, idle):
        self.master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), dut.clk, dut.rst)
        write, read = self.master.write_if, self.master.read_if
        for channel in (write.aw_channel, write.w_channel, write.b_channel, read.ar_channel, read.r_channel):
            channel.set_pause_generator(pauses(idle))
        for side in (write, read):
            side.log.setLevel("WARNING")

    async def access(self, index, words):
        """All requests are outstanding at once."""
        read, write = self.master.read, self.master.write
        requests = [read(4 * index, 4) if w is None else write(4 * index, w.to_bytes(4, "little")) for w in words]
        results = [await task for task in [cocotb.start_soon(request) for request in requests]]
        assert all(result.resp == AxiResp.OKAY for result in results)
        return [int.from_bytes(getattr(result, "data", b""), "little") for result in results]


class Bench:
    def __init__(self, dut, idle):
        self.dut = dut
        dut.rst.value = 1
        Clock(dut.clk, 10, "ns", impl="gpi").start(start_high=False)
        port = {"neurofix_avalon": Avalon, "neurofix_wishbone": Wishbone, "neurofix_axi_lite": AxiLite}[dut._name]
        self.bus = port(dut, idle)
        self.source = AvalonSTSource(AvalonSTBus.from_prefix(dut, "asi"), AvalonFormat(32), dut.clk, dut.rst)
        self.source.log.setLevel("WARNING")
        self.source.set_pause_generator(pauses(idle))

    @classmethod
    async def start(cls, dut, idle):
        # Icarus loses a net that is set at once in the first time step, as the bus models do.
        await Timer(1, "ns")
        bench = cls(dut, idle)
        await bench.reset()
        return bench

    async def reset(self):
        self.dut.rst.value = 1
        await ClockCycles(self.dut.clk, 2)
        self.dut.rst.value = 0
        await RisingEdge(self.dut.clk)

    async def write(self, register, *words):
        await self.bus.access(register.index, [word & 0xFFFFFFFF for word in words])

    async def read(self, register):
        return (await self.bus.access(register.index, [None]))[0]

    async def load(self, case):
        await self.write(regs.COMMAND, regs.COMMAND.pack(load=1))
        await self.write(regs.PROGRAM, *case["program"])

    async def drain(self):
        ready = regs.LEVELS.unpack(await self.read(regs.LEVELS))["output_ready"]
        words = await self.bus.access(regs.OUTPUT.index, [None] * ready) if ready else []
        return [word - (word >> 31 << 32) for word in words]

    async def run(self, case):
        """The driver's loop. On AXI4-Lite, reads and writes overlap."""
        frames, samples = list(case["frames"]), []
        while len(samples) < len(case["samples"]):
            free = regs.LEVELS.unpack(await self.read(regs.LEVELS))["input_free"]
            n = min(free // len(case["frames"][0]), random.randint(1, 20))
            block, frames = frames[:n], frames[n:]
            if block:
                writing = cocotb.start_soon(self.write(regs.INPUT, *itertools.chain(*block)))
                if isinstance(self.bus, AxiLite):
                    samples += await self.drain()
                await writing
            samples += await self.drain()
        await self.finish(case, samples)

    async def finish(self, case, samples):
        assert samples == case["samples"]
        assert [await self.read(regs.INPUT_SATURATIONS), await self.read(regs.LANE_SATURATIONS)] == case["saturations"]
        assert await self.drain() == []
        assert await self.read(regs.STATUS) == regs.STATUS.pack(loaded=1)


@cocotb.test(**TIMEOUT)
@cocotb.parametrize(idle=[0, 0.5])
async def a_reset_in_mid_stream_then_another_model(dut, idle):
    bench = await Bench.start(dut, idle)
    await bench.load(CASES[0])
    await bench.write(regs.INPUT, *range(1, 14))
    await bench.reset()
    assert await bench.read(regs.STATUS) == 0
    for case in CASES:
        await bench.load(case)
        await bench.run(case)
        await bench.write(regs.INPUT, *range(1, 14))


@cocotb.test(**TIMEOUT)
@cocotb.parametrize(idle=[0, 0.7])
async def the_sample_port_waits_for_an_interrupt_handler(dut, idle):
    bench, case = await Bench.start(dut, idle), CASES[2]
    await bench.load(case)
    await bench.write(regs.IRQ_LEVEL, 1)
    await bench.write(regs.CONTROL, regs.CONTROL.pack(stream=1))
    for frame in case["frames"]:
        for channel, count in enumerate(frame):
            await bench.source.send(AvalonSTFrame([count & 0xFFFFFFFF], channel=channel))
    await ClockCycles(dut.clk, 6000)
    assert not dut.asi_ready.value
    samples = []
    while len(samples) < len(case["samples"]):
        if not dut.irq.value:
            await RisingEdge(dut.irq)
        samples += await bench.drain()
    await bench.finish(case, samples)
    assert not dut.irq.value


@cocotb.test(**TIMEOUT)
async def the_engine_interrupts_when_its_sums_are_ready(dut):
    bench, case = await Bench.start(dut, 0.3), CASES[0]
    await bench.load(case)
    await bench.write(regs.ENGINE_PROGRAM, *case["engine"])
    await bench.write(regs.RUN, regs.RUN.pack(frames=len(case["frames"]), irq=1))
    await bench.run(case)
    if not dut.irq.value:
        await RisingEdge(dut.irq)
    assert [await bench.read(regs.SUM_LOW) | await bench.read(regs.SUM_HIGH) << 32 for _ in case["sums"]] == case[
        "sums"
    ]


@cocotb.test(**TIMEOUT, skip=cocotb.top._name != "neurofix_axi_lite")
async def a_partial_write_is_refused(dut):
    bench = await Bench.start(dut, 0)
    assert (await bench.bus.master.write(4 * regs.IRQ_LEVEL.index, b"\x05")).resp == AxiResp.SLVERR
    assert await bench.read(regs.IRQ_LEVEL) == 0
