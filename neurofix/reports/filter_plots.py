"""The figures of a filter's report."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neurofix.reports.plots import FIXED, FLOAT, Part, canvas


def _over_frequency(hz: list[float], ylabel: str) -> tuple[Figure, Axes]:
    """On a logarithmic axis if the filter's features lie far below the sampling rate."""
    scale = "log" if hz[0] < hz[-1] / 300 else "linear"
    figure, axes = canvas(xlabel="Hz", ylabel=ylabel, xscale=scale, xlim=(hz[0], hz[-1]))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    return figure, axes


def _gain(response: Part, depth_db: float) -> Figure:
    figure, axes = _over_frequency(response["hz"], "gain, dB")
    axes.plot(response["hz"], response["float_db"], color=FLOAT, linewidth=2.6, label="float")
    axes.plot(response["hz"], response["fixed_db"], color=FIXED, linewidth=0.8, label="fixed point")
    peak = max(response["float_db"])
    axes.set_ylim(max(peak - depth_db, min(response["float_db"]) - 1), peak + depth_db / 20)
    axes.legend()
    return figure


def _error(response: Part) -> Figure:
    figure, axes = _over_frequency(response["hz"], "gain of the difference, dB")
    axes.plot(response["hz"], response["error_db"], color=FIXED, linewidth=0.8)
    axes.set_ylim(bottom=max(np.min(response["error_db"]), np.max(response["error_db"]) - 100) - 1)
    return figure


def figures(part: Part) -> Iterator[tuple[str, Figure]]:
    """Each with its caption."""
    yield "Frequency response", _gain(part["response"], 120)
    yield "The pass band", _gain(part["response"], 4)
    yield "What rounding the coefficients changes", _error(part["response"])
