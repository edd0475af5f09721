"""Streams counts through a filter's core with no CPU, from the Verilog on disk, and counts its cycles."""

import tempfile
from enum import IntEnum
from pathlib import Path

import numpy as np

from neurofix.exporter.manifest import Export
from neurofix.fixedpoint.integer_filter import IntegerFilter, run_cases
from neurofix.fixedpoint.primitives import Ints, Words
from neurofix.hdl.files import FILTER_FILE, renamed
from neurofix.hdl.program import frame_cycles
from neurofix.sim.comparison import Comparison
from neurofix.sim.runner import SimulationError, play_script

_BENCH = Path(__file__).with_name("filter_bench.v")
_NEVER = 0xFFFF
_PACES = ((0, 0), (0b1, 0b11111), (0b11111, 0), (0b11, 0b1))
"""Masks for the source and the sink, each bit of which halves the rate. A slow sink fills both queues."""
_SLOW_FRAMES = 256
"""Later frames go at full pace, which saves time."""


class _Command(IntEnum):
    RESET = 1
    PACE = 2
    SEND = 3
    COLLECT = 4
    WAIT = 5


class _Reading(IntEnum):
    RESET = 0
    TAKEN = 1
    GIVEN = 2


def check_core(
    export: Export, integer: IntegerFilter, cases: list[Words], *, simulator: str, waves: Path | None
) -> tuple[Comparison, dict[str, int]]:
    """Each case is (channels, frames). The cycles are those of the first, which runs at full pace."""
    result, top = Comparison("streaming core"), 1 << (integer.bits.input - 1)
    cases = [np.clip(counts, -top, top - 1) for counts in cases]  # The port has no more bits.
    core, steps = renamed(FILTER_FILE, export.rtl_name), frame_cycles(integer.bank())
    settings = {"CORE": core.removesuffix(".v"), "INPUT_BITS": integer.bits.input, "OUTPUT_BITS": integer.bits.sample}
    settings["PATIENCE"] = 20 * steps + 5000
    with tempfile.TemporaryDirectory(prefix="neurofix-") as folder:
        bench = Path(folder, _BENCH.name)
        bench.write_text("".join(f"`define {name} {value}\n" for name, value in settings.items()) + _BENCH.read_text())
        sources = [bench, export.folder / "rtl" / core]
        try:
            words, ending = play_script(sources, "neurofix_stream_bench", _script(cases, steps), simulator, waves)
        except SimulationError as error:
            result.fault = str(error)
            return result, {}
    if ending != "finished":
        causes = {"unknown": "an output is X after reset", "violated": "a sample changed before it was taken"}
        result.fault = causes.get(ending, "timed out: it takes no more counts, or gives no more samples")
        return result, {}
    readings = np.array(words, np.int64).reshape(-1, 5)
    # Each case follows the second of its two resets.
    runs = np.split(readings, np.flatnonzero(readings[:, 0] == _Reading.RESET))[3::2]
    for n, (counts, run) in enumerate(zip(cases, runs, strict=True)):
        _compare(result, integer, counts, run[run[:, 0] == _Reading.GIVEN], n)
    return result, {} if result.message else _cycles(runs[0], integer.n_channels)


def _script(cases: list[Words], steps: int) -> str:
    commands: list[tuple[int, int]] = []
    for n, counts in enumerate(cases):
        values, (source, sink) = counts.T.ravel().tolist(), _PACES[n % len(_PACES)]
        slow = _SLOW_FRAMES * len(counts)
        # A reset must leave no trace of samples that wait, of a frame under way, or of one that is half sent.
        commands += [(_Command.RESET, 0), (_Command.PACE, _NEVER << 16)]
        commands += [(_Command.SEND, value) for value in cases[0].T.ravel()[: 3 * len(counts) + 1].tolist()]
        commands += [(_Command.WAIT, 2 * steps + 3 * n), (_Command.RESET, 0), (_Command.PACE, sink << 16 | source)]
        commands += [(_Command.SEND, value) for value in values[:slow]]
        commands += [(_Command.PACE, 0), *((_Command.SEND, value) for value in values[slow:])]
        commands += [(_Command.COLLECT, len(values)), (_Command.WAIT, 2 * steps + 50)]
    return "".join(f"{command:x}{data & 0xFFFFFFFF:08x}\n" for command, data in commands)


def _compare(result: Comparison, integer: IntegerFilter, counts: Words, given: Ints, case: int) -> None:
    if len(given) != counts.size:
        result.fault = result.fault or f"case {case} gave {len(given)} samples for {counts.size} counts"
        return
    expected = run_cases(integer, counts[None])
    samples, last = (given[:, column].reshape(-1, len(counts)).T for column in (2, 3))
    result.compare("samples", expected.samples, [samples], first_trial=case)
    if not np.array_equal(np.flatnonzero(last.T), np.arange(len(counts) - 1, counts.size, len(counts))):
        result.fault = result.fault or f"in case {case}, tlast does not mark the last channel"
    result.compare("saturated", [expected.saturations[0, 1] > 0], given[-1:, 4], first_trial=case)


def _cycles(run: Ints, channels: int) -> dict[str, int]:
    taken, given = (run[run[:, 0] == kind, 1][channels - 1 :: channels] for kind in (_Reading.TAKEN, _Reading.GIVEN))
    return {"frame": int(np.diff(given).max()), "response": int(given[0] - taken[0])}
