"""Lane samples to raw values, and raw values to features."""

from types import ModuleType

import numpy as np

from neurofix.fixedpoint import burg, power, spectrum
from neurofix.fixedpoint.model import IntegerModel, Windows
from neurofix.fixedpoint.primitives import Ints, kernel, round_shift, saturate
from neurofix.fixedpoint.stages import Burg, Power, Scaling, Spectrum

KINDS: dict[type, ModuleType] = {Spectrum: spectrum, Burg: burg, Power: power}
"""Each module has `check`, `units` and `extract`."""


def raw_values(model: IntegerModel, windows: Windows) -> Ints:
    """(decisions, raw values)."""
    return np.hstack([KINDS[type(stage)].extract(stage, model, windows) for stage in model.extractors])


def raw_units(model: IntegerModel) -> list[float]:
    """The real value of each raw value's last bit."""
    return [unit for stage in model.extractors for unit in KINDS[type(stage)].units(stage, model)]


def features(model: IntegerModel, raw: Ints) -> tuple[Ints, Ints]:
    """(decisions, features), and how many of each decision's saturated."""
    values, saturations = scale(model.features, raw, model.bits.feature)
    if model.projection is None:
        return values, saturations
    sums = project(model.projection.sums, values)
    projected, more = scale(model.projection.features, sums, model.bits.feature)
    return np.hstack([values, projected]), saturations + more


def project(sums: tuple[tuple[tuple[int, int], ...], ...], values: Ints) -> Ints:
    matrix = np.zeros((values.shape[1], len(sums)), np.int64)
    for column, terms in enumerate(sums):
        for feature, weight in terms:
            matrix[feature, column] += weight
    return values @ matrix


def scale(scalings: tuple[Scaling, ...], values: Ints, bits: int) -> tuple[Ints, Ints]:
    table = np.array([(s.source, s.offset, s.pre_shift, s.gain, s.post_shift) for s in scalings], np.int64)
    return _scale(table, np.ascontiguousarray(values), bits)


@kernel
def _scale(table: Ints, values: Ints, bits: int) -> tuple[Ints, Ints]:
    out = np.empty((len(values), len(table)), np.int64)
    saturations = np.zeros(len(values), np.int64)
    for d in range(len(values)):
        for f in range(len(table)):
            source, offset, pre_shift, gain, post_shift = table[f]
            centred = round_shift(values[d, source] - offset, pre_shift)
            word = saturate(centred, 32)
            scaled = round_shift(word * gain, post_shift)
            out[d, f] = saturate(scaled, bits)
            saturations[d] += word != centred or out[d, f] != scaled
    return out, saturations
