"""Checks an export's co-processor alone, from the files on disk: every sample, the counters and the protocol."""

import tempfile
from collections.abc import Sequence
from dataclasses import asdict
from itertools import zip_longest
from pathlib import Path
from statistics import mode

import numpy as np

from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.records import LaneBank
from neurofix.hdl import registers as regs
from neurofix.hdl.engine_program import decode, encode, plan_engine
from neurofix.hdl.engine_reference import run_program
from neurofix.hdl.files import DEFAULT_NAME, ENGINE_NOTE, ENGINE_STEM, PROGRAM_STEM, VERILOG_FILES, renamed
from neurofix.hdl.geometry import has_engine
from neurofix.hdl.memory_files import table_files, words_in
from neurofix.hdl.program import HEADER_WORDS, need_of, pack_widths
from neurofix.sim.comparison import Comparison
from neurofix.sim.coprocessor_script import Check, Samples, Script
from neurofix.sim.coprocessor_selftest import run_trial, self_test
from neurofix.sim.runner import SimulationError, play_script

_BENCH = Path(__file__).with_name("coprocessor_bench.v")


def check_coprocessor(
    rtl_dir: Path,
    model: LaneBank,
    counts: Samples,
    lanes: Samples,
    saturations: Samples,
    *,
    simulator: str = "verilator",
    waves: Path | None = None,
    name: str = DEFAULT_NAME,
    aborts: bool = True,
    engine: str | None = None,
) -> Comparison:
    """Run `counts` (trials, channels, samples) through the Avalon port, and compare with the reference's results.

    The program is that of the memory files, whichever compiler made it. A self-test follows on all three bus ports;
    `aborts` adds a Wishbone cycle that is given up. `name` is the RTL name. A design that hangs, shows an X after reset
    or does not compile, and memory files that disagree, each give a result with a `message`. Without `engine`, the
    Verilog's first lines say which core it is. A feature engine's sums are compared too.
    """
    result = Comparison("co-processor")
    if not lanes.size:
        return result
    program, result.fault = read_program(rtl_dir, name)
    result.fault = result.fault or _header_fault(program, model)
    if result.fault:
        return result
    engine_program = None
    if has_engine(engine) if engine else _notes_an_engine(rtl_dir / renamed(VERILOG_FILES[0], name)):
        assert isinstance(model, IntegerModel)
        engine_program, result.fault = read_engine_program(rtl_dir, model, name)
        if result.fault:
            return result
    script = Script(model, program, engine_program)
    script.reset(0)
    script.load(program, script.engine_program)
    for trial, data in enumerate(zip(counts, lanes, saturations, strict=True)):
        run_trial(script, *data, trial=trial, summed=bool(engine_program))
    self_test(script, aborts=aborts)

    with tempfile.TemporaryDirectory(prefix="neurofix-") as folder:
        bench = Path(folder, _BENCH.name)
        bench.write_text(renamed(_BENCH.read_text(), name))
        sources = [bench, *(rtl_dir / renamed(file, name) for file in VERILOG_FILES)]
        try:
            readings, ending = play_script(sources, "neurofix_coprocessor_bench", script.text, simulator, waves)
        except SimulationError as error:
            result.fault = str(error)
            return result

    if ending == "unknown":
        readings = [reading for reading in readings if reading.isdigit()]
    values = np.array(readings, np.int64)
    for check in script.checks:
        if check.positions[-1] >= len(values):
            result.fault = _stop_message(script, check, ending, len(values))
            break
        words = values[check.positions]
        actual = words.astype(np.int32).reshape(check.expected.T.shape).T if check.expected.ndim else words[0]
        result.compare(check.stage, [check.expected], [actual], first_trial=check.trial)
    return result


def _stop_message(script: Script, check: Check, ending: str, readings: int) -> str:
    place = f"stage {check.stage}, trial {check.trial}"
    if check.expected.ndim:
        sample, lane = divmod(sum(position < readings for position in check.positions), len(check.expected))
        place += f", index {lane}, {sample}"
    causes = {"unknown": "an output is X after reset", "violated": "a port broke its bus's handshake"}
    return f"{causes.get(ending, f'timed out after {script.limit_cycles} cycles')}, before {place}"


def read_program(rtl_dir: Path, name: str = DEFAULT_NAME) -> tuple[tuple[int, ...], str | None]:
    """The words that most of the memory files hold, and the first place where a file departs from them."""
    return _read_words(rtl_dir, renamed(PROGRAM_STEM, name))


def read_engine_program(rtl_dir: Path, model: IntegerModel, name: str) -> tuple[tuple[int, ...], str | None]:
    """The same for the feature engine. A model that it cannot serve has no such files."""
    stem = renamed(ENGINE_STEM, name)
    if not any(rtl_dir.glob(f"{stem}.*")) and not plan_engine(model).words:
        return (), None
    words, fault = _read_words(rtl_dir, stem)
    return words, fault or (None if _is_engine_program(words, model) else f"{stem}.mem is no program for this model")


def _is_engine_program(words: tuple[int, ...], model: IntegerModel) -> bool:
    try:
        program = decode(words)
        run_program(program, np.zeros((len(model.lanes), 1), np.int64), model.bits.sample)
        whole = encode(program, cells=1 << regs.ENGINE.unpack(words[0])["cells"]) == words
    except (IndexError, ValueError, StopIteration):
        return False
    return whole and program.lanes == len(model.lanes)


def _notes_an_engine(core: Path) -> bool:
    return core.is_file() and ENGINE_NOTE.encode() in core.read_bytes()


def _read_words(rtl_dir: Path, stem: str) -> tuple[tuple[int, ...], str | None]:
    try:
        texts = {file: (rtl_dir / file).read_text(errors="replace") for file in table_files(stem, ())}
    except OSError as error:
        return (), f"cannot read {error.filename}: {error.strerror}"
    program = mode(words_in(Path(file).suffix, text) for file, text in texts.items())
    for file, text in table_files(stem, program).items():
        for number, (want, got) in enumerate(zip_longest(text.splitlines(), texts[file].splitlines(), fillvalue=""), 1):
            if want != got:
                return program, f"{file}, line {number}: expected {want!r}, got {got[:80]!r}"
    return program, None


def _header_fault(program: Sequence[int], model: LaneBank) -> str | None:
    """A header that understates its need would run on this core, but be let into a smaller one."""
    if len(program) > HEADER_WORDS:
        header = (pack_widths(model.bits), regs.CAPACITY.pack(**asdict(need_of(program))), len(model.channels))
        if tuple(program[:HEADER_WORDS]) == header:
            return None
    return "the program's header does not describe its steps and the model's channels and word lengths"
