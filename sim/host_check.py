"""The checks of an export that need only this computer's C compiler."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from neurofix.exporter.manifest import Export, tables_file
from neurofix.firmware.native import FirmwareError, HostBuild, NativeBuild
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Words
from neurofix.fixedpoint.reference import run_trials
from neurofix.sim.comparison import Comparison
from neurofix.sim.coprocessor import read_program
from neurofix.sim.documents import check_documents
from neurofix.sim.interface import check_interface
from neurofix.sim.results import Check
from neurofix.sim.soc_check import ADAPT_RATE
from neurofix.sim.workloads import STREAM_HOPS, joined_stream

SELFTEST_MAIN = "testbench/selftest_main.c"
_HOST_STREAM_HOPS = 100
_HOST_BATCH_SAMPLES = 1 << 22


def check_host(export: Export, model: IntegerModel, trials: Words, varied: Words) -> Iterator[Check]:
    """Trials, streams, the C interface and the documents, in turn."""
    on_trials, on_stream = Comparison("host C"), Comparison("host C stream")
    step = max(1, _HOST_BATCH_SAMPLES // (len(model.lanes) * model.trial_samples))
    trials = np.concatenate([trials, varied])
    with tempfile.TemporaryDirectory() as plain, tempfile.TemporaryDirectory() as split:
        native = partial(NativeBuild, export.folder / "firmware", model, name=export.name)
        build = None
        try:
            build = native(Path(plain))
            # The second has the kernels that a 32-bit RISC-V gets, of which the SoC sees only a few trials.
            builds = [build, native(Path(split), flags=["-DNF_SPLIT_SUM=1"])]
            for first in range(0, len(trials), step):
                batch = trials[first : first + step]
                expected = run_trials(model, batch)
                for each in builds:
                    on_trials.compare_traces(expected, each.run_trials(batch), first_trial=first)
        except FirmwareError as error:
            on_trials.fault = str(error)
        yield Check.of(on_trials, 0 if on_trials.fault else len(trials))
        if build:
            decisions = 0
            try:
                for source, hops, hop, adapt in (
                    (trials, _HOST_STREAM_HOPS, model.hop, ADAPT_RATE),
                    (varied, 40, model.window // 11 | 1, 1),
                    (varied, 12, 1, 0),
                    (varied[::-1], 3, model.window + 5, 0),
                ):
                    stream = joined_stream(model, source, hops, hop=hop, adapt=adapt)
                    actual = build.run_stream(stream.counts, hop=hop, adapt=adapt)
                    on_stream.compare_traces(stream.expected, actual, first_trial=decisions)
                    decisions += hops + 1
            except FirmwareError as error:
                on_stream.fault = str(error)
            yield Check.of(on_stream, decisions)
            yield check_interface(export, model, build, read_program(export.folder / "rtl", export.rtl_name)[0])
            if (export.folder / SELFTEST_MAIN).is_file():
                yield check_selftest(export, build, build.program_timeout_s)
        yield check_documents(export, model, build, joined_stream(model, trials, STREAM_HOPS, adapt=0))


def check_selftest(export: Export, build: HostBuild, timeout_s: float) -> Check:
    try:
        build.call([build.link((export.folder / SELFTEST_MAIN).resolve())], "crashed", timeout_s)
    except FirmwareError as error:
        return Check("self-test", f"self-test: {error}; `make selftest` names the stage")
    return Check("self-test")


def check_tables(export: Export) -> Iterator[Check]:
    """Listed only if it fails. A last bit of one table may show on only one input in millions."""
    if export.tables_changed:
        cause = f"a number in {tables_file(export.name, export.kind)} was changed; export it again"
        yield Check("model tables", f"model tables: {cause}")
