"""Runs a board in simulation before anything is flashed: does it boot, keep up, and decide as the reference does?"""

import logging
from typing import NamedTuple

import numpy as np

from neurofix.firmware.board import protocol
from neurofix.firmware.board.protocol import Decision, Kind, Message, State, Trouble
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Words
from neurofix.fixedpoint.stream import Stream
from neurofix.sim.board import BoardRun, SimulatedBoard
from neurofix.sim.builds import SimulationError
from neurofix.sim.comparison import Comparison

log = logging.getLogger(__name__)

MOST_LOAD = 0.9
_HOPS_FOR_THE_LOAD = 6
_LIMIT = (1 << 23) - 1


class Rehearsal(NamedTuple):
    fault: str | None
    decisions: int = 0
    load: float | None = None
    """The share of its cycles in which the CPU works, once the stream decides."""


def listened_to(
    board: SimulatedBoard, model: IntegerModel, counts: Words
) -> tuple[BoardRun, list[State], list[Decision]]:
    """What a host that listens from power-on is told, while the ADCs give `counts` (channels, frames)."""
    # A board that keeps up is through by then: the power-on test decodes two trials, and ADCs take a while to start.
    limit_s = 1.5 + (3 * model.trial_samples + counts.shape[1]) / model.sfreq_hz
    run = board.run(counts, bytes(Message(Kind.LISTEN)), limit_s=limit_s)
    messages = list(protocol.Reader(protocol.most_words_out(model)).feed(run.sent))
    states = [State.of(words) for kind, words in messages if kind == Kind.STATE]
    return run, states, [Decision.of(words) for kind, words in messages if kind == Kind.DECISION]


def rehearse(board: SimulatedBoard, model: IntegerModel, signal: Words, *, whole: bool) -> Rehearsal:
    """On the `whole` signal, or on as much as shows the load. Raises `InputError` if the board cannot keep up."""
    frames = max(signal.shape[1] * whole, model.trial_samples + _HOPS_FOR_THE_LOAD * model.hop)
    counts = np.clip(signal[:, np.arange(frames) % signal.shape[1]], -_LIMIT - 1, _LIMIT)
    log.info("simulating the board from power-on, for %.1f s of signal", frames / model.sfreq_hz)
    try:
        run, states, decisions = listened_to(board, model, counts)
    except SimulationError as error:
        return Rehearsal(str(error))
    if states and states[0].failed_stage:
        return Rehearsal(f"the power-on test fails at the stage {states[0].failed_stage}")
    if trouble := next((s.trouble for s in states if s.trouble & (Trouble.NO_ADC | Trouble.COPROCESSOR)), None):
        return Rehearsal(f"the board reports {trouble.name}")

    load = None
    if len(run.strobes) > 1 and not any(state.lost_frames for state in states):
        first, last = run.strobes[0], run.strobes[-1]
        seconds = (len(run.strobes) - 1) * model.hop / model.sfreq_hz
        load = round((last.busy_cycles - first.busy_cycles) / seconds / board.clock_hz, 3)
    need = (
        "more cycles than it has" if load is None else f"{load:.0%} of its cycles, and at most {MOST_LOAD:.0%} is safe"
    )
    require(
        load is not None and load <= MOST_LOAD,
        f"the board cannot keep up at {board.clock_hz / 1e6:g} MHz: the model takes {need}; quantize with a longer "
        "`hop_s=`, train with fewer channels or features, or choose a faster board",
    )

    expected, comparison = Stream(model).push(counts), Comparison("simulated board")
    scores = np.array([decision.scores for decision in decisions]).reshape(-1, model.n_scores)
    comparison.compare("scores", expected.scores, scores)
    comparison.compare("decisions", expected.decisions, [decision.decision for decision in decisions])
    on_pins = [-1 if decision.railed else decision.decision for decision in decisions]
    comparison.compare("decision pins", on_pins, [strobe.decision for strobe in run.strobes])
    comparison.compare("sampling rate", [round(model.sfreq_hz)], [round(run.rate_hz)])
    return Rehearsal(comparison.message, len(decisions), load)
