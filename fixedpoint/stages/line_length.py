"""A lane's line length: the sum of the sizes of its steps over the window."""

import numpy as np

from neurofix.fixedpoint.limits import require_exist
from neurofix.fixedpoint.primitives import Ints, Words, kernel
from neurofix.fixedpoint.records import FrontEnd, Record, Vector, Windows


class LineLength(Record, frozen=True, tag="line_length"):
    """One raw value for each lane in `outputs`."""

    outputs: Vector


def check(stage: LineLength, model: FrontEnd) -> None:
    require_exist("lane", stage.outputs, len(model.lanes))


def units(stage: LineLength, model: FrontEnd) -> list[float]:
    return [model.lanes[lane].unit / (model.window - 1) for lane in stage.outputs]


def extract(stage: LineLength, model: FrontEnd, windows: Windows) -> Ints:
    places = windows.samples, windows.signals, windows.starts, windows.slides(model.window)
    return _lengths(*places, np.array(stage.outputs, np.int64), model.window, windows.kept(len(stage.outputs)))


@kernel
def _steps(x: Words, first: int, end: int) -> int:
    """24-bit samples and a window of at most 2**15 keep this sum within 2**39."""
    total = 0
    for t in range(first, end):
        total += abs(np.int64(x[t]) - x[t - 1])
    return total


@kernel
def _lengths(samples: Words, signals: Ints, starts: Ints, slides: Ints, lanes: Ints, window: int, sums: Ints) -> Ints:
    out = np.empty((len(starts), len(lanes)), np.int64)
    for d in range(len(starts)):
        first, end, slide = starts[d] + 1, starts[d] + window, slides[d]
        for o in range(len(lanes)):
            x = samples[signals[d], lanes[o]]
            if slide:
                sums[o] += _steps(x, end - slide, end) - _steps(x, first - slide, first)
            else:
                sums[o] = _steps(x, first, end)
        out[d] = sums
    return out
