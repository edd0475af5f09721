"""The cocotb side of bench/soc_bench.v. It sleeps while the firmware runs."""

import json
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import ReadOnly, RisingEdge


@cocotb.test()
async def firmware_runs(dut: Any) -> None:
    await RisingEdge(dut.done)
    await ReadOnly()
    status = {"timed_out": bool(dut.timed_out.value), "stack_bytes": int(dut.stack_bytes.value)}
    Path("status.json").write_text(json.dumps(status))
