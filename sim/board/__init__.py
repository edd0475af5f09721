"""Simulates a board's top level at its pins, with models of the flash, the ADS1299s and the host's UART."""

import json
import os
import subprocess
import tempfile
import tty
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neurofix.firmware.board import ADC_INPUTS, MOST_ADCS, FrontEnd
from neurofix.fixedpoint.primitives import Words
from neurofix.hdl.board.system import TOPLEVEL
from neurofix.sim.builds import SimulationError, build_with_main

_FOLDER = Path(__file__).parent


class Strobe(NamedTuple):
    """A decision as the pins showed it."""

    decision: int
    time_ns: float
    busy_cycles: int
    """Since power-on."""


class BoardRun(NamedTuple):
    sent: bytes
    """On the UART."""
    strobes: list[Strobe]
    frames: int
    rate_hz: float
    """That the ADC was set to."""
    leds: int
    """The levels of their pins at the end."""


@dataclass(frozen=True, kw_only=True)
class SimulatedBoard:
    verilog: Mapping[str, str]
    firmware: bytes
    firmware_offset: int
    clock_hz: int
    front_end: FrontEnd
    chips: int | None = None
    """The ADCs that are plugged in, if not those that the firmware expects."""
    spare_bit: bool = False
    """There is one between two chips' frames."""
    garbled_frame: int = -1

    def run(self, counts: Words, heard: bytes, *, limit_s: float) -> BoardRun:
        """From power-on until the ADCs gave `counts` (the model's channels, frames), or for `limit_s` of its time.

        The host sends `heard` at once. Raises `SimulationError` if the board breaks a rule of another chip.
        """
        with self._prepared(counts, limit_s=limit_s, live=0) as (command, folder):
            done = subprocess.run(command, cwd=folder, input=heard, capture_output=True, check=False)
            if done.returncode:
                raise SimulationError(f"the board's simulation ended with status {done.returncode}")
            result = json.loads((folder / "result.json").read_text())
        if result["violation"]:
            raise SimulationError(f"after {result['seconds']:.6f} s, {result['violation']}")
        strobes = [Strobe(*strobe) for strobe in result["strobes"]]
        return BoardRun(done.stdout, strobes, result["frames"], result["rate_hz"], result["leds"])

    @contextmanager
    def served(self, counts: Words) -> Iterator[tuple[str, "subprocess.Popen[bytes]"]]:
        """The name of a pseudo-terminal that is the board's UART, and the simulator. The ADCs repeat `counts`.

        It runs no faster than a real board, and mostly slower.
        """
        board_side, host_side = os.openpty()
        tty.setraw(host_side)
        try:
            with self._prepared(counts, limit_s=0, live=1) as (command, folder):
                with subprocess.Popen(command, cwd=folder, stdin=board_side, stdout=board_side) as simulator:
                    try:
                        yield os.ttyname(host_side), simulator
                    finally:
                        simulator.kill()
        finally:
            os.close(board_side)
            os.close(host_side)

    @contextmanager
    def _prepared(self, counts: Words, **options: float) -> Iterator[tuple[list[str], Path]]:
        sources = {name: text.encode() for name, text in sorted(self.verilog.items())}
        through_primitive = b"USRMCLK" in sources.get(f"{TOPLEVEL}.v", b"")
        sources |= {"usrmclk.v": (_FOLDER / "usrmclk.v").read_bytes()} if through_primitive else {}
        bench = {path.name: path.read_bytes() for path in sorted(_FOLDER.iterdir()) if path.suffix in (".h", ".cpp")}
        program = build_with_main(sources, TOPLEVEL, bench, [f"-DHAS_FLASH_CLOCK={int(not through_primitive)}"])
        options |= {"offset": self.firmware_offset, "clock_hz": self.clock_hz, "gain": self.front_end.gain}
        options |= {"chips": self.front_end.adcs if self.chips is None else self.chips}
        options |= {"spare_bit": int(self.spare_bit), "garbled_frame": self.garbled_frame}
        samples = np.zeros((counts.shape[1], MOST_ADCS * ADC_INPUTS), np.int32)
        samples[:, self.front_end.inputs] = counts.T
        with tempfile.TemporaryDirectory(prefix="neurofix-") as folder:
            Path(folder, "firmware.bin").write_bytes(self.firmware)
            samples.tofile(Path(folder, "samples.bin"))
            yield [str(program), *(f"{name}={value}" for name, value in options.items())], Path(folder)
