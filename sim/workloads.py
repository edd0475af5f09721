"""The trials and streams that the executors are given, with what the reference makes of them."""

import numpy as np

from neurofix.firmware.stages import lane_products, products
from neurofix.firmware.tables import BLOCK
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Words
from neurofix.fixedpoint.reference import as_counts, run_trials
from neurofix.fixedpoint.stream import Stream
from neurofix.hdl.engine_program import plan_engine
from neurofix.hdl.program import frame_cycles
from neurofix.sim.soc_check import ADAPT_RATE, Signal

STREAM_HOPS = 8
USUAL_SOC_DECISIONS = 8
_SOC_CYCLES = {False: 48_000_000, True: 16_000_000}
"""What the SoC simulates without and with the co-processor, which halves its speed."""
_ALONE_CYCLES = 8_000_000
_STREAM_TRIALS = 4
"""What the main loop and the live stream cost together."""


def joined_stream(
    model: IntegerModel, trials: Words, hops: int, *, hop: int | None = None, adapt: int = ADAPT_RATE
) -> Signal:
    """The trials joined end to end, for as long as `hops` decisions after the first take."""
    samples = model.trial_samples + hops * (hop or model.hop)
    joined = np.hstack(list(trials[: -(-samples // model.trial_samples)]))
    counts = as_counts(joined[:, np.arange(samples) % joined.shape[1]])
    return Signal(counts, Stream(model, hop=hop, adapt=adapt).push(counts))


def _trial_cycles(model: IntegerModel, *, coprocessor: bool) -> int:
    """A rough estimate."""
    frames, lanes = model.trial_samples, model.lanes
    terms = sum(weight != 0 for row in {lane.row for lane in lanes} for weight in model.rows[row])
    in_software = frames * (12 * terms + sum(30 * len(lane.sections) + 10 for lane in lanes))
    deciding = products(model, 0)
    plan = plan_engine(model)
    served = coprocessor and plan.words and all(plan.services)
    extracting = 0 if served else products(model, frames) - deciding - lane_products(model) * -(-frames // BLOCK)
    return (frames * frame_cycles(model) if coprocessor else in_software) + 10 * (extracting + deciding)


def for_the_soc(
    model: IntegerModel, wanted: Words, stress_trial: Words, trials: Words, *, coprocessor: bool = False
) -> tuple[Signal, Signal | None, list[str]]:
    """Trials and a stream, as many as one build gets through in about half a minute, and what that leaves out.

    The stress trial comes last, if there is time for more than one. More than the usual number were asked for on
    purpose, and all run.
    """
    affordable = max(1, _SOC_CYCLES[coprocessor] // _trial_cycles(model, coprocessor=coprocessor))
    asked_for = len(wanted) > USUAL_SOC_DECISIONS
    if asked_for:
        affordable = 2 * (len(wanted) + STREAM_HOPS)
    counts = np.concatenate([wanted, stress_trial[None]])
    # Where most cycles come once a decision, a stream's further decisions count too.
    hops = STREAM_HOPS if asked_for or 10 * products(model, 0) * 3 * STREAM_HOPS < _SOC_CYCLES[coprocessor] else 1
    hops *= affordable >= _STREAM_TRIALS + 2
    kept = affordable - _STREAM_TRIALS * bool(hops)
    if kept < len(counts):
        counts = counts[[*range(kept - 1), -1] if kept > 1 else [0]]
    left_out = []
    if len(counts) <= len(wanted) or hops < STREAM_HOPS:
        build, stream = "with the co-processor" if coprocessor else "in software", f"a stream of {hops + 1}"
        ran = f"{len(counts)} of {len(wanted) + 1} trials and {stream if hops else 'no stream'}"
        left_out.append(f"SoC decisions {build}: each is so long that it ran {ran}; the host C ran them all")
    return Signal(counts, run_trials(model, counts)), joined_stream(model, trials, hops) if hops else None, left_out


def for_the_coprocessor(model: IntegerModel, given: Words, own: Words) -> tuple[Words, list[str]]:
    """The trials for its own bench, and what that leaves out. Those of `own` that come last stress it most."""
    counts = np.concatenate([given, own])
    affordable = max(2, _ALONE_CYCLES // (model.trial_samples * frame_cycles(model)))
    if len(counts) <= affordable or len(given) > USUAL_SOC_DECISIONS:
        return counts, []
    reason = f"co-processor trials: each is so long that its bench ran {affordable} of {len(counts)}"
    return counts[[0, *range(1 - affordable, 0)]], [reason]
