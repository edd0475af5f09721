"""A filter from its family, order and edges, by SciPy."""

import math
from typing import NamedTuple

from scipy import signal

from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.limits import MAX_SECTIONS
from neurofix.fixedpoint.primitives import Array
from neurofix.host.defaults import (
    DEFAULT_ATTENUATION_DB,
    DEFAULT_FAMILY,
    DEFAULT_NOTCH_Q,
    DEFAULT_RIPPLE_DB,
    FILTER_FAMILIES,
)

_SHAPES = {"lowpass": "low-pass", "highpass": "high-pass", "bandpass": "band-pass", "bandstop": "band-stop"}


class Design(NamedTuple):
    sos: Array
    description: str
    """With every setting that was assumed."""


def settings_read(shape: str, family: str) -> set[str]:
    """The keywords of `design` that such a filter depends on."""
    optional = {
        "q": shape == "notch",
        "ripple_db": family in ("elliptic", "cheby1"),
        "attenuation_db": family in ("elliptic", "cheby2"),
    }
    return {"family", "order", *(name for name, read in optional.items() if read)}


def design(
    shape: str,
    edges_hz: tuple[float, ...],
    sfreq_hz: float,
    *,
    family: str = DEFAULT_FAMILY,
    order: int | None = None,
    ripple_db: float = DEFAULT_RIPPLE_DB,
    attenuation_db: float = DEFAULT_ATTENUATION_DB,
    q: float = DEFAULT_NOTCH_Q,
) -> Design:
    """`shape` is a key of `_SHAPES`, or "notch". `order` is SciPy's, so a band has twice as many poles."""
    name, scipy_name = FILTER_FAMILIES[family]
    order = (1 if shape == "notch" else 4) if order is None else order
    most = MAX_SECTIONS * (2 if shape in ("lowpass", "highpass") else 1)
    require(1 <= order <= most, f"the order of this filter must be 1 to {most}, not {order}")
    for edge in edges_hz:
        require(0 < edge < sfreq_hz / 2, f"{edge:g} Hz is not between 0 and half the sampling rate of {sfreq_hz:g} Hz")
    require(len(edges_hz) == 1 or edges_hz[0] < edges_hz[1], "a band's lower edge must come first")
    require(family != "elliptic" or ripple_db < attenuation_db, "the attenuation must be more than the ripple")
    if shape == "notch":
        what = f"notch at {edges_hz[0]:g} Hz, Q {q:g}"
        shape, edges_hz = "bandstop", _notch_edges(edges_hz[0], q, sfreq_hz)
    else:
        what = f"{_SHAPES[shape]} at {' to '.join(f'{edge:g}' for edge in edges_hz)} Hz"
    words, read = [f"{name} {what}", f"order {order}"], settings_read(shape, family)
    words += [f"{ripple_db:g} dB of ripple"] * ("ripple_db" in read)
    words += [f"{attenuation_db:g} dB down in the stop band"] * ("attenuation_db" in read)
    edges = edges_hz[0] if len(edges_hz) == 1 else edges_hz
    sos = signal.iirfilter(order, edges, ripple_db, attenuation_db, shape, ftype=scipy_name, output="sos", fs=sfreq_hz)
    return Design(sos, ", ".join(words))


def _notch_edges(centre_hz: float, q: float, sfreq_hz: float) -> tuple[float, float]:
    """They lie centre / q apart, and the bilinear transform puts the band's middle exactly at the centre."""
    require(centre_hz / q < sfreq_hz / 2, f"a Q of {q:g} makes the notch wider than the whole spectrum; raise it")
    centre, half_width = 2 * math.pi * centre_hz / sfreq_hz, math.pi * centre_hz / q / sfreq_hz
    middle = math.acos(math.cos(centre) * math.cos(half_width))
    return (middle - half_width) * sfreq_hz / (2 * math.pi), (middle + half_width) * sfreq_hz / (2 * math.pi)
