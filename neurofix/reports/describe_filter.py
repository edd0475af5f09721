"""What a quantized filter is and how exact, as the part `filter` of a report."""

import math
from typing import Any

import numpy as np
from scipy.signal import sosfreqz

from neurofix.fixedpoint.bounds import real_sections
from neurofix.fixedpoint.integer_filter import IntegerFilter
from neurofix.fixedpoint.primitives import Array
from neurofix.host.filtering import errors
from neurofix.host.float_records import FloatMatrix
from neurofix.host.quantizing.filters import deviation, limit_cycles

_FLOOR_DB = -250


def part(
    sos: FloatMatrix, integer: IntegerFilter, description: str, measure: errors.Measure, *, own_signal: bool
) -> dict[str, Any]:
    bits, (snr_db, saturations) = integer.bits, measure.with_saturations(integer)
    names = ["weighted input", *(f"section {n}" for n in range(1, len(integer.sections) + 1)), "output"]
    widths = [bits.state] * (len(names) - 1) + [bits.sample]
    return {
        "description": description,
        "sos": [list(section) for section in sos],
        "sfreq_hz": integer.sfreq_hz,
        "channels": integer.n_channels,
        "bits": {"input": bits.input, "coefficient": bits.coefficient, "state": bits.state, "output": bits.sample},
        "frac_bits": integer.frac_bits,
        "can_saturate": integer.can_saturate,
        "snr_db": snr_db if math.isfinite(snr_db) else None,
        "snr_signal": "your signal" if own_signal else errors.NOISE,
        "snr_saturations": saturations,
        "error_bound": errors.error_bound(sos, integer),
        **deviation(sos, bits, takes_first_off=False)._asdict(),
        "limit_cycle": float(limit_cycles(integer.bank(1)).max()),
        "ranges": [
            {"stage": name, "bits": width, "bound": math.floor(bound), "share": bound / 2 ** (width - 1)}
            for name, width, bound in zip(names, widths, integer.bounds, strict=True)
        ],
        "response": _response(sos, integer),
    }


def _response(sos: FloatMatrix, integer: IntegerFilter) -> dict[str, list[float]]:
    rounded = np.insert(real_sections(integer.sections, integer.bits), 3, 1, axis=1)
    angles = _angles(sos)
    exact, fixed = sosfreqz(sos, angles)[1], sosfreqz(rounded, angles)[1] * errors.real_gain(integer)
    curves = {"float_db": exact, "fixed_db": fixed, "error_db": fixed - exact}
    floor = 10 ** (_FLOOR_DB / 20)
    return {
        "hz": (angles / (2 * np.pi) * integer.sfreq_hz).tolist(),
        **{name: (20 * np.log10(np.maximum(np.abs(h), floor))).round(4).tolist() for name, h in curves.items()},
    }


def _angles(sos: FloatMatrix) -> Array:
    """From a little below the lowest pole to half the rate, and closer together around each pole and at each zero."""
    poles, zeros = (np.concatenate([np.roots(row[at : at + 3]) for row in sos]) for at in (3, 0))
    lowest = float(np.abs(1 - poles).min(initial=1)) / 30
    around = np.abs(np.angle(poles))[:, None] + (1 - np.abs(poles))[:, None] * np.linspace(-6, 6, 25)
    parts = np.geomspace(lowest, np.pi, 150), np.linspace(0, np.pi, 150), around.ravel(), np.abs(np.angle(zeros))
    angles = np.unique(np.concatenate(parts))
    return np.asarray(angles[(angles >= lowest) & (angles <= np.pi)])
