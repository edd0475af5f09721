"""Amplitude, phase and power of selected bins of a sliding windowed DFT."""

import math
from collections.abc import Callable
from typing import Literal, Protocol

import numpy as np

from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.primitives import ATAN, PHASE_BITS, Ints, Words, ceil_log2, kernel, round_shift
from neurofix.fixedpoint.records import FrontEnd, Record, Vector, Windows, WordLengths

QUANTITIES = ("amplitude", "phase", "power")


class Bin(Record, frozen=True):
    """One quantity of one DFT bin of one lane, averaged over the frames."""

    lane: int
    index: int
    quantity: Literal["amplitude", "phase", "power"]


class Spectrum(Record, frozen=True, tag="spectrum"):
    """Sliding windowed DFT of the bins in `outputs`. The three tables are one frame long."""

    hop: int
    window: Vector
    cosine: Vector
    sine: Vector
    outputs: tuple[Bin, ...]


class Framed(Protocol):
    """What a spectrum shares with an FFT."""

    @property
    def hop(self) -> int: ...
    @property
    def window(self) -> Vector: ...
    @property
    def outputs(self) -> tuple[Bin, ...]: ...


def frame_count(stage: Framed, window: int) -> int:
    return (window - len(stage.window)) // stage.hop + 1


def sum_shift(stage: Spectrum, bits: WordLengths) -> int:
    """Brings a bin's sums within 2**29, which leaves the CORDIC's gain room in 32 bits."""
    return max(0, bits.table - 2 + ceil_log2(len(stage.window)) + bits.sample - 30)


def check_frames(stage: Framed, model: FrontEnd) -> None:
    size = len(stage.window)
    require(2 <= size <= model.window, f"a spectrum frame of {size} samples does not fit the window ({model.window})")
    require(1 <= stage.hop <= model.window, f"spectrum hop {stage.hop} is not between 1 and the window's length")
    require(all(abs(tap) <= 1 << model.bits.table - 2 for tap in stage.window), "a spectrum table exceeds 1.0")
    for output in stage.outputs:
        require(0 <= output.lane < len(model.lanes), f"a spectrum reads lane {output.lane}, which does not exist")
        require(0 <= output.index <= size // 2, f"bin {output.index} does not exist in a frame of {size} samples")


def check(stage: Spectrum, model: FrontEnd) -> None:
    check_frames(stage, model)
    size, one = len(stage.window), 1 << (model.bits.table - 2)
    require(len(stage.cosine) == len(stage.sine) == size, "the twiddle tables are not one frame long")
    require(all(abs(v) <= one for v in stage.cosine + stage.sine), "a spectrum table exceeds 1.0")
    cosine, sine, i = np.array(stage.cosine), np.array(stage.sine), np.arange(size)
    symmetric = np.array_equal(cosine, cosine[-i]) and np.array_equal(sine, -sine[-i])
    if size % 2 == 0:
        symmetric &= np.array_equal(cosine, -cosine[i - size // 2]) and np.array_equal(sine, -sine[i - size // 2])
    require(symmetric, "the twiddle tables lack the symmetries of cosine and sine")
    require(np.all(cosine**2 + sine**2 <= (one + 1) ** 2), "a twiddle lies outside the unit circle")


def units(stage: Spectrum, model: FrontEnd) -> list[float]:
    return output_units(stage, model, sum_shift(stage, model.bits) - (model.bits.table - 2))


def output_units(stage: Framed, model: FrontEnd, bin_shift: int) -> list[float]:
    """For bins whose last bit is 2**`bin_shift` of a sample's."""
    frames, steps = frame_count(stage, model.window), model.bits.table - 2
    cordic_gain = math.prod(math.hypot(1, 2.0**-i) for i in range(steps))
    result = []
    for output in stage.outputs:
        volts = model.lanes[output.lane].unit * 2.0**bin_shift
        unit = {
            "amplitude": volts / cordic_gain,
            "phase": math.pi / 2**PHASE_BITS,
            "power": volts**2 * 2 ** ceil_log2(frames),
        }
        result.append(unit[output.quantity] / frames)
    return result


def first_frames(stage: Framed, model: FrontEnd, windows: Windows) -> Ints:
    """Where each decision's first frame starts. Frames lie on a grid that starts with the first window."""
    latest = (windows.elapsed + model.window - len(stage.window)) // stage.hop
    return windows.starts - windows.elapsed + (latest - frame_count(stage, model.window) + 1) * stage.hop


def bins_read(stage: Framed) -> list[tuple[int, int]]:
    """Each (lane, index) once, in order."""
    return sorted({(output.lane, output.index) for output in stage.outputs})


def picked(stage: Framed, values: Ints) -> Ints:
    """The outputs, from (decisions, `QUANTITIES`, `bins_read`)."""
    places = {key: place for place, key in enumerate(bins_read(stage))}
    quantities = [QUANTITIES.index(output.quantity) for output in stage.outputs]
    return values[:, quantities, [places[output.lane, output.index] for output in stage.outputs]]


def over_frames(stage: Framed, model: FrontEnd, windows: Windows, transform: Callable[[Ints, Ints, int], Ints]) -> Ints:
    """The outputs. `transform(signals, starts, frames)` sums so many frames from each start, as `picked` takes them.

    A stream transforms each frame once, and keeps the last window's.
    """
    frames, starts = frame_count(stage, model.window), first_frames(stage, model, windows)
    if not windows.hop or windows.hop >= frames * stage.hop or not len(starts):
        return picked(stage, transform(windows.signals, starts, frames))
    kept = windows.kept(frames, len(stage.outputs))
    latest = (windows.elapsed + model.window - len(stage.window)) // stage.hop
    known = (windows.elapsed[0] - windows.hop + model.window - len(stage.window)) // stage.hop
    known = known if windows.elapsed[0] else -1
    new = starts[0] + (np.arange(known + 1, latest[-1] + 1) - (latest[0] - frames + 1)) * stage.hop
    each = np.vstack([kept, picked(stage, transform(np.zeros_like(new), new, 1))])
    kept[:] = each[-frames:]
    running = np.cumsum(each, axis=0)
    before = np.vstack([0 * running[:1], running])
    return np.asarray(running[latest - known + frames - 1] - before[latest - known])


def extract(stage: Spectrum, model: FrontEnd, windows: Windows) -> Ints:
    size, bins = len(stage.window), bins_read(stage)
    turns = np.outer([index for _, index in bins], np.arange(size)) % size
    twiddles = np.stack([np.array(stage.cosine, np.int32)[turns], -np.array(stage.sine, np.int32)[turns]], axis=1)
    tables = np.array(stage.window, np.int32), twiddles, np.array([lane for lane, _ in bins], np.int64)
    shifts = model.bits.table - 2, sum_shift(stage, model.bits), ceil_log2(frame_count(stage, model.window))

    def transform(signals: Ints, starts: Ints, frames: int) -> Ints:
        return _transform(windows.samples, signals, starts, tables, (frames, stage.hop, *shifts))

    return over_frames(stage, model, windows, transform)


@kernel
def cordic(re: Words, im: Words, phase: Words, steps: int) -> None:
    """Turn each vector onto the real axis, which leaves its amplitude in `re`."""
    for i in range(len(re)):
        flip = re[i] < 0
        phase[i] = ((1 << PHASE_BITS) if im[i] >= 0 else -(1 << PHASE_BITS)) if flip else 0
        re[i], im[i] = (-re[i], -im[i]) if flip else (re[i], im[i])
    for step in range(steps):
        angle = ATAN[step]
        for i in range(len(re)):
            x, y = re[i], im[i]
            sign = y >> 31
            re[i] = x + (((y >> step) ^ sign) - sign)
            im[i] = y - (((x >> step) ^ sign) - sign)
            phase[i] += (angle ^ sign) - sign
    for i in range(len(re)):
        if re[i] == 0:
            phase[i] = 0


@kernel
def sum_frames(re: Words, im: Words, steps: int, power_shift: int, out: Ints) -> None:
    """Adds each bin's frames, which follow one another in `re` and `im`, to `out` (`QUANTITIES`, bins)."""
    phase, frames = np.empty_like(re), len(re) // out.shape[1]
    for b in range(out.shape[1]):
        for i in range(b * frames, (b + 1) * frames):
            out[2, b] += (np.int64(re[i]) * re[i] + np.int64(im[i]) * im[i]) >> power_shift
    cordic(re, im, phase, steps)
    for b in range(out.shape[1]):
        for i in range(b * frames, (b + 1) * frames):
            out[0, b] += re[i]
            out[1, b] += phase[i]


@kernel
def _transform(
    samples: Words,
    signals: Ints,
    starts: Ints,
    tables: tuple[Words, Words, Ints],
    sizes: tuple[int, int, int, int, int],
) -> Ints:
    window, twiddles, lanes = tables
    frames, hop, frac_bits, shift, power_shift = sizes
    out = np.zeros((len(starts), 3, len(lanes)), np.int64)
    frame = np.empty(len(window), np.int32)
    re = np.empty(frames * len(lanes), np.int32)
    im = np.empty_like(re)
    for d in range(len(starts)):
        for f in range(frames):
            for b in range(len(lanes)):
                if b == 0 or lanes[b] != lanes[b - 1]:
                    x = samples[signals[d], lanes[b], starts[d] + f * hop :]
                    for i in range(len(window)):
                        frame[i] = round_shift(np.int64(x[i]) * window[i], frac_bits)
                cosine, sine = twiddles[b, 0], twiddles[b, 1]
                real, imaginary = 0, 0
                for i in range(len(window)):
                    real += np.int64(frame[i]) * cosine[i]
                    imaginary += np.int64(frame[i]) * sine[i]
                re[b * frames + f], im[b * frames + f] = round_shift(real, shift), round_shift(imaginary, shift)
        sum_frames(re, im, frac_bits, power_shift, out[d])
    return out
