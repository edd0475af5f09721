"""Replays an export's test vectors on a board, and compares what comes back."""

import logging
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from neurofix.devices.link import Link
from neurofix.exporter import vectors
from neurofix.exporter.manifest import INTEGER_MODEL, MANIFEST, VECTORS, holds_a_filter, open_export
from neurofix.firmware.board.protocol import MOST_WORDS_IN, Kind, Message, State, Trouble
from neurofix.firmware.digests import digest
from neurofix.fixedpoint import storage
from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.model import SATURATION_SITES, IntegerModel
from neurofix.fixedpoint.primitives import Words
from neurofix.fixedpoint.reference import run_trials
from neurofix.sim.comparison import Comparison
from neurofix.sim.results import Check, Verification

log = logging.getLogger(__name__)

BOOT_S = 60.0
"""A real board takes a few seconds, and a simulated one far longer."""
_ANSWER_S = 15.0
_ATTEMPTS = 3


def export_in(directory: Path) -> Path:
    """A board's build holds its export."""
    require(not holds_a_filter(directory), "a board runs a decoder, and this is a filter's export; leave out `port=`")
    return (
        directory / "export" if not (directory / MANIFEST).is_file() and (directory / "export").is_dir() else directory
    )


def verify_on_board(directory: Path, counts: ArrayLike | None, port: str, *, max_cycles: int | None) -> Verification:
    folder = open_export(directory).folder
    try:
        model = storage.loads((folder / INTEGER_MODEL).read_bytes())
        stored = vectors.trial_counts(model, vectors.loads((folder / VECTORS).read_bytes()).counts)
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}; export it again") from None
    trials = np.concatenate([stored, vectors.trial_counts(model, counts)])
    expected, comparison, cycles = run_trials(model, trials), Comparison("board"), []
    with Link(port, model) as link:
        state = _greet(link)
        for n, trial in enumerate(trials):
            log.info("trial %d of %d", n + 1, len(trials))
            result = _replay(link, trial)
            if result is None:
                comparison.fault = f"it stopped answering in trial {n}"
                break
            taken, lanes, *stages, fault = _stages(model, result)
            cycles.append(int(taken[0]))
            comparison.compare("lanes", [digest(expected.lanes[n].T)], [lanes], first_trial=n)
            for name, values in zip(expected._fields[1:], stages, strict=True):
                comparison.compare(name, np.reshape(getattr(expected, name)[n], (1, -1)), [values], first_trial=n)
            if fault[0]:
                comparison.fault = f"the driver gave up on the co-processor, with fault {fault[0]}"
        link.send(Kind.IDENTIFY)  # It goes back to decoding its ADCs.
    if state.trouble & Trouble.COPROCESSOR:
        comparison.fault = comparison.fault or "it runs without its co-processor; flash the bitstream of this build too"
    failed = f"power-on test: the first stage to differ is {state.failed_stage}" if state.failed_stage else None
    checks = [Check("power-on test", failed), Check.of(comparison, len(cycles))]
    if max_cycles is not None and cycles:
        excess = f"cycle budget: a decision takes {max(cycles)} cycles, more than the {max_cycles} allowed"
        checks.append(Check("cycle budget", excess if max(cycles) > max_cycles else None))
    return Verification(checks, {"clock_hz": state.clock_hz, "board": {"total": max(cycles)}} if cycles else {})


def _greet(link: Link) -> State:
    log.info("waiting for the board on %s", link.port)
    for _ in range(round(BOOT_S / 2)):
        link.send(Kind.IDENTIFY)
        if message := link.receive((Kind.STATE,), 2):
            return link.state_in(message)
    raise link.silence()


def _replay(link: Link, trial: Words) -> Message | None:
    """A message that is lost either way costs an attempt, and the trial starts again."""
    channels, frames = trial.shape
    require(channels <= MOST_WORDS_IN, f"no board takes a model of {channels} channels")
    step = MOST_WORDS_IN // channels
    pieces = [tuple(trial[:, start : start + step].T.ravel().tolist()) for start in range(0, frames, step)]
    for attempt in range(_ATTEMPTS):
        if attempt:
            link.receive((), 1)  # Late answers.
        for kind, words in ((Kind.TRIAL, ()), *((Kind.FRAMES, piece) for piece in pieces)):
            link.send(kind, words)
            if not (answer := link.receive((Kind.TAKEN, Kind.RESULT), _ANSWER_S)):
                break
        if answer and answer.kind == Kind.RESULT:
            return answer
    return None


def _stages(model: IntegerModel, result: Message) -> list[np.ndarray]:
    sizes = (1, 2, 2 * model.n_raw, model.n_features, 2 * model.n_scores, 1, len(SATURATION_SITES))
    types = ("<u4", "<u4", "<i8", "<i4", "<i8", "<i4", "<u4", "<u4")
    parts = np.split(np.array(result.words, "<u4"), np.cumsum(sizes))
    return [part.view(kind) for part, kind in zip(parts, types, strict=True)]
