"""The spectrum through an FFT: when the quantizer takes it, and how it is quantized. In float it is a `spectrum`."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.records import FrontEnd, Lane, Vector, WordLengths
from neurofix.fixedpoint.stages.fft import LEAST_SIZE, TWIDDLE_BITS, Fft, is_size
from neurofix.host.rounding import twiddles, vector
from neurofix.host.stages.spectrum import FloatSpectrum, check, lanes_read, names, renumbered, run

__all__ = ["MEASURES", "check", "lanes_read", "names", "offsets", "quantize", "renumbered", "run", "table_bits"]

Stage = TypeVar("Stage")
TRANSFORMS = ("auto", "dft", "fft")


class FloatFft(FloatSpectrum, frozen=True, tag="fft"):
    """A spectrum that the device computes by an FFT."""


MEASURES: dict[str, Callable[[Vector, Vector], FloatFft]] = {}


def with_transform(stage: Stage, choice: str) -> Stage | FloatSpectrum:
    """A spectrum as the one of `TRANSFORMS` that was chosen. Any other stage stays as it is."""
    require(choice in TRANSFORMS, f"unknown `spectrum=` {choice!r}; choose from {', '.join(TRANSFORMS)}")
    if not isinstance(stage, FloatSpectrum):
        return stage
    size = len(stage.window)
    possible = is_size(size) and min(stage.window) >= -0.5
    require(
        possible or choice != "fft",
        f"an FFT needs a frame of {LEAST_SIZE}, {2 * LEAST_SIZE}, {4 * LEAST_SIZE}, ... samples and a window above "
        f"-0.5, but this frame has {size}; choose another frame, or leave `spectrum=` out",
    )
    takes_fft = choice == "fft" or (choice == "auto" and possible and _is_cheaper(stage))
    return (FloatFft if takes_fft else FloatSpectrum)(stage.hop, stage.window, stage.outputs)


def _is_cheaper(stage: FloatSpectrum) -> bool:
    """In cycles a frame on the reference SoC, added over its two builds: the feature engine serves only the DFT."""
    size, lanes = len(stage.window), len(set(lanes_read(stage)))
    bins = len({(output.lane, output.index) for output in stage.outputs})
    dft_in_software, dft_on_the_engine = size * (15 * lanes + 7 * bins), size * (lanes + 2 * bins)
    fft = lanes * size * (10 + 7 * math.log2(size))
    return 2 * fft < dft_in_software + dft_on_the_engine


def quantize(stage: FloatFft, lanes: Sequence[Lane], bits: WordLengths) -> Fft:
    window = vector(np.array(stage.window) * 2 ** (bits.table - 2))
    return Fft(stage.hop, window, twiddles(len(window), TWIDDLE_BITS)[0][: len(window) // 4 + 1], stage.outputs)


def offsets(stage: Fft, model: FrontEnd) -> list[float]:
    return [0.0] * len(stage.outputs)


def table_bits(stage: Fft, bits: WordLengths) -> int:
    return bits.table * len(stage.window)
