"""What quantizing did to a filter's response, and whether it rings on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from neurofix.fixedpoint.bounds import real_sections, settling_samples
from neurofix.fixedpoint.lanes import LaneFilter
from neurofix.fixedpoint.primitives import Array
from neurofix.fixedpoint.records import WIDTH_LIMITS, LaneBank, WordLengths
from neurofix.host.float_records import FloatMatrix
from neurofix.host.quantizing.cascade import FilterError, monic, quantize_sections

PASS_BAND_LIMIT_DB = 0.1
"""The largest change of gain where the float filter is within 3 dB of its peak."""
STOP_BAND_LIMIT_DB = 1.0
"""The largest rise of the highest gain where the float filter is 30 dB or more below its peak."""
_TURNS = np.union1d(np.geomspace(1e-6, 0.5, 2048), np.linspace(0, 0.5, 2048))
_TAIL = 2048


class Deviation(NamedTuple):
    pass_band_db: float
    stop_band_db: float


def gain(sections: Array, turns: Array) -> Array:
    """|H| at frequencies in cycles a sample."""
    z = np.exp(-2j * np.pi * turns)
    result = np.ones(len(turns))
    for b0, b1, b2, a1, a2 in sections:
        result *= np.abs((b0 + (b1 + b2 * z) * z) / (1 + (a1 + a2 * z) * z))
    return result


@lru_cache(maxsize=1024)
def deviation(sos: FloatMatrix, bits: WordLengths, *, takes_first_off: bool = True) -> Deviation:
    """Raises `FilterError` if the quantized filter is unstable or strays past the limits."""
    sections, scale = quantize_sections(sos, bits, takes_first_off=takes_first_off)
    exact, rounded = gain(monic(sos), _TURNS), gain(real_sections(sections, bits), _TURNS) / scale
    passing, stopped = exact >= exact.max() * 10 ** (-3 / 20), exact <= exact.max() * 10 ** (-30 / 20)
    with np.errstate(divide="ignore"):
        found = Deviation(
            float(np.abs(20 * np.log10(rounded[passing] / exact[passing])).max()),
            float(20 * np.log10(rounded[stopped].max() / exact[stopped].max())) if stopped.any() else 0.0,
        )
    if found.pass_band_db > PASS_BAND_LIMIT_DB:
        raise FilterError(f"its pass band moves by {found.pass_band_db:.2f} dB (limit {PASS_BAND_LIMIT_DB})")
    if found.stop_band_db > STOP_BAND_LIMIT_DB:
        raise FilterError(f"its stop band rises by {found.stop_band_db:.1f} dB (limit {STOP_BAND_LIMIT_DB})")
    return found


def check_filter(name: str, sos: FloatMatrix, bits: WordLengths) -> None:
    """Refuse a filter that these widths cannot hold."""
    try:
        deviation(sos, bits)
    except FilterError as error:
        raise FilterError(
            f"the filter of lane {name} does not fit coefficient={bits.coefficient},state={bits.state}: {error}"
        ) from None


def wider(bits: WordLengths) -> list[WordLengths]:
    """Filter widths to try after `bits` failed: wider coefficients, wider states, then both."""
    coefficients = range(bits.coefficient + 1, WIDTH_LIMITS["coefficient"][1] + 1)
    states = range(bits.state + 1, WIDTH_LIMITS["state"][1] + 1)
    return [
        *(replace(bits, coefficient=width) for width in coefficients),
        *(replace(bits, state=width) for width in states),
        *(replace(bits, coefficient=width, state=states[-1]) for width in coefficients if states),
    ]


def limit_cycles(model: LaneBank) -> Array:
    """(lanes, 2), in each one's unit: what is left of loud noise that should have died, in zero and constant input."""
    settling = max(settling_samples(real_sections(lane.sections, model.bits)) for lane in model.lanes)
    top = 1 << (model.bits.input - 1)
    rng = np.random.default_rng(0)
    burst = rng.integers(-top, top, (2, len(model.channels), 256), np.int32)
    burst[:, :, 0] = 0
    steady = np.repeat(burst[:, :, -1:], _TAIL, axis=2)
    steady[0] = 0
    lanes = LaneFilter(model, 2)
    tail = lanes.push(burst)
    for _ in range(int(settling) // _TAIL + 2):
        tail = lanes.push(steady)
    residue = np.stack([np.abs(tail[0]).max(axis=1), np.ptp(tail[1], axis=1) / 2], axis=1)
    return np.asarray(residue * [[lane.unit] for lane in model.lanes])
