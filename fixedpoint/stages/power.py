"""A lane's energy over the window, and its logarithm."""

import math
from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.primitives import LOG_FRAC_BITS, Ints, Words, kernel, log2, sliding_dot, wide
from neurofix.fixedpoint.records import FrontEnd, Record, Vector, Windows

Stage = TypeVar("Stage")


class Power(Record, frozen=True, tag="power"):
    """Energy of each lane in `outputs`, or its logarithm, less that of the weighted sum over `pool` if any."""

    outputs: Vector
    log: bool
    pool: Vector = ()
    pool_weights: Vector = ()


def lanes_summed(stage: Power) -> list[int]:
    """The outputs' lanes, then the rest of the pool."""
    return [*stage.outputs, *sorted(set(stage.pool) - set(stage.outputs))]


def merged(stages: Iterable[Stage]) -> list[Stage | Power]:
    """Neighbouring powers that are alike and have no pool become one stage, which saves the calls."""
    result: list[Stage | Power] = []
    for stage in stages:
        last = result[-1] if result else None
        if (
            isinstance(last, Power)
            and isinstance(stage, Power)
            and last.log == stage.log
            and not last.pool + stage.pool
        ):
            result[-1] = Power(last.outputs + stage.outputs, stage.log)
        else:
            result.append(stage)
    return result


def check(stage: Power, model: FrontEnd) -> None:
    for lane in stage.outputs + stage.pool:
        require(0 <= lane < len(model.lanes), f"a power feature reads lane {lane}, which does not exist")
    require(stage.log or not stage.pool, "only log-power can be relative to a pool")
    require(len(stage.pool) == len(stage.pool_weights), "a pool needs one weight for each lane")
    require(
        all(weight >= 0 for weight in stage.pool_weights) and sum(stage.pool_weights) < 1 << 31,
        "a pool's weights must not be negative, and must sum to less than 2**31",
    )


def units(stage: Power, model: FrontEnd) -> list[float]:
    if stage.log:
        return [math.log(2) / 2**LOG_FRAC_BITS] * len(stage.outputs)
    return [model.lanes[lane].unit ** 2 / model.window for lane in stage.outputs]


def extract(stage: Power, model: FrontEnd, windows: Windows) -> Ints:
    lanes = sorted({*stage.outputs, *stage.pool})
    places = windows.samples, windows.signals, windows.starts, windows.slides(model.window)
    energies = _energies(*places, np.array(lanes, np.int64), model.window, windows.kept(len(lanes)))
    outputs, pool = (energies.take([lanes.index(n) for n in group], axis=1) for group in (stage.outputs, stage.pool))
    return _logarithms(outputs, pool, np.array(stage.pool_weights, np.int64)) if stage.log else outputs


@kernel
def _energies(samples: Words, signals: Ints, starts: Ints, slides: Ints, lanes: Ints, window: int, sums: Ints) -> Ints:
    out = np.empty((len(starts), len(lanes)), np.int64)
    for d in range(len(starts)):
        for o in range(len(lanes)):
            x = samples[signals[d], lanes[o]]
            # 24-bit samples and a window of at most 2**15 keep this sum within 2**61.
            out[d, o] = sums[o] = sliding_dot(x, x, starts[d], 0, window, slides[d], sums[o])
    return out


@kernel
def _logarithms(energies: Ints, pool: Ints, weights: Ints) -> Ints:
    out = np.empty_like(energies)
    for d in range(len(out)):
        total = 0
        for p in range(len(weights)):
            total += wide(pool[d, p], weights[p])
        reference = log2(total) if len(weights) else 0
        for o in range(out.shape[1]):
            out[d, o] = log2(energies[d, o]) - reference
    return out
