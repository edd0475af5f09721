"""The outputs of `spectrum` from a real FFT, whose cost does not grow with the bins that are read."""

import numpy as np

from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.primitives import Ints, Words, bit_length, ceil_log2, kernel, round_shift
from neurofix.fixedpoint.records import FrontEnd, Record, Vector, Windows
from neurofix.fixedpoint.stages import spectrum
from neurofix.fixedpoint.stages.spectrum import Bin, sum_frames

TWIDDLE_BITS = 30
LEAST_SIZE = 8


class Fft(Record, frozen=True, tag="fft"):
    """Sliding windowed FFT, of which the bins in `outputs` are read. `window` is one frame long."""

    hop: int
    window: Vector
    cosine: Vector
    """The first quarter turn with both its ends, with 30 fraction bits."""
    outputs: tuple[Bin, ...]


def is_size(size: int) -> bool:
    return size >= LEAST_SIZE and size.bit_count() == 1


def whole_turn(quarter: Vector) -> Words:
    half = np.array([*quarter[:-1], *(-value for value in quarter[:0:-1])], np.int32)
    return np.concatenate([half, -half])


def check(stage: Fft, model: FrontEnd) -> None:
    spectrum.check_frames(stage, model)
    size = len(stage.window)
    require(is_size(size), f"an FFT's frame of {size} samples is no power of two from {LEAST_SIZE} on")
    # A tap of -1 would make the most negative sample one more than the largest.
    require(min(stage.window) >= -(1 << model.bits.table - 3), "an FFT's window falls below -0.5")
    require(len(stage.cosine) == size // 4 + 1, "an FFT's twiddles are not a quarter turn long")
    exact = np.cos(2 * np.pi * np.arange(size // 4 + 1) / size) * 2**TWIDDLE_BITS
    near = all(abs(value - wanted) < 0.75 for value, wanted in zip(stage.cosine, exact.tolist(), strict=True))
    require(near, "an FFT's twiddles are not the cosine's")


def units(stage: Fft, model: FrontEnd) -> list[float]:
    return spectrum.output_units(stage, model, ceil_log2(len(stage.window)) + model.bits.sample - 30)


def extract(stage: Fft, model: FrontEnd, windows: Windows) -> Ints:
    tables = np.array(stage.window, np.int32), whole_turn(stage.cosine), np.array(spectrum.bins_read(stage), np.int64)
    widths = model.bits.table - 2, model.bits.sample, ceil_log2(spectrum.frame_count(stage, model.window))

    def transform(signals: Ints, starts: Ints, frames: int) -> Ints:
        return _transform(windows.samples, signals, starts, tables, (frames, stage.hop, *widths))

    return spectrum.over_frames(stage, model, windows, transform)


@kernel
def _turned(re: int, im: int, c: int, s: int) -> tuple[int, int]:
    """(re + i im) (c + i s) / 2**32. Each part subtracts two products that are rounded down, so has no bias."""
    return ((re * c) >> 32) - ((im * s) >> 32), ((im * c) >> 32) - ((re * -s) >> 32)


@kernel
def rfft(samples: Words, cosine: Words, bits: int, re: Ints, im: Ints) -> None:
    """Bins 0 to size / 2 of samples of `bits` bits, times 2**(32 - bits) / size. `cosine` is a `whole_turn`."""
    size = len(samples)
    points, quarter = size // 2, size // 4
    source = 0
    for n in range(points):
        re[n], im[n] = np.int64(samples[2 * source]) << 31 - bits, np.int64(samples[2 * source + 1]) << 31 - bits
        bit = quarter
        while source & bit:
            source, bit = source ^ bit, bit >> 1
        source |= bit
    span = 2 if bit_length(points) % 2 == 0 else 1
    for n in range(0, points * (span - 1), 2):
        re[n], re[n + 1] = (re[n] + re[n + 1]) >> 1, (re[n] - re[n + 1]) >> 1
        im[n], im[n + 1] = (im[n] + im[n + 1]) >> 1, (im[n] - im[n + 1]) >> 1
    while span < points:
        for j in range(span):
            turn = j * (quarter // span)
            for p in range(j, points, 4 * span):
                q, r, s = p + span, p + 2 * span, p + 3 * span
                a_re, a_im = re[p] >> 2, im[p] >> 2
                b_re, b_im = _turned(re[r], im[r], cosine[turn], cosine[turn + quarter])
                c_re, c_im = _turned(re[q], im[q], cosine[2 * turn], cosine[2 * turn + quarter])
                d_re, d_im = _turned(re[s], im[s], cosine[3 * turn], cosine[3 * turn + quarter])
                re[p], im[p] = a_re + c_re + (b_re + d_re), a_im + c_im + (b_im + d_im)
                re[r], im[r] = a_re + c_re - (b_re + d_re), a_im + c_im - (b_im + d_im)
                re[q], im[q] = a_re - c_re + (b_im - d_im), a_im - c_im - (b_re - d_re)
                re[s], im[s] = a_re - c_re - (b_im - d_im), a_im - c_im + (b_re - d_re)
        span *= 4
    re[0], re[points], im[0], im[points] = re[0] + im[0], re[0] - im[0], 0, 0
    for low in range(1, quarter + 1):
        high = points - low
        mean_re, mean_im = (re[low] + re[high]) >> 1, (im[low] - im[high]) >> 1
        cos, sin = 2 * int(cosine[low + quarter]), 2 * int(cosine[low + points])
        rest_re, rest_im = _turned(re[low] - re[high], im[low] + im[high], cos, sin)
        re[high], im[high] = mean_re - rest_re, rest_im - mean_im
        re[low], im[low] = mean_re + rest_re, mean_im + rest_im


@kernel
def _transform(
    samples: Words,
    signals: Ints,
    starts: Ints,
    tables: tuple[Words, Words, Ints],
    sizes: tuple[int, int, int, int, int],
) -> Ints:
    window, cosine, bins = tables
    frames, hop, frac_bits, sample_bits, power_shift = sizes
    out = np.zeros((len(starts), 3, len(bins)), np.int64)
    frame = np.empty(len(window), np.int32)
    all_re, all_im = np.empty(len(window) // 2 + 1, np.int64), np.empty(len(window) // 2 + 1, np.int64)
    re, im = np.empty(frames * len(bins), np.int32), np.empty(frames * len(bins), np.int32)
    for d in range(len(starts)):
        for f in range(frames):
            for b in range(len(bins)):
                lane, index = bins[b, 0], bins[b, 1]
                if b == 0 or lane != bins[b - 1, 0]:
                    x = samples[signals[d], lane, starts[d] + f * hop :]
                    for i in range(len(window)):
                        frame[i] = round_shift(np.int64(x[i]) * window[i], frac_bits)
                    rfft(frame, cosine, sample_bits, all_re, all_im)
                re[b * frames + f], im[b * frames + f] = round_shift(all_re[index], 2), round_shift(all_im[index], 2)
        sum_frames(re, im, frac_bits, power_shift, out[d])
    return out
