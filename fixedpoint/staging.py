"""Runs a model's stages in turn: lane samples to raw values, to features, to scores."""

import numpy as np

from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Ints
from neurofix.fixedpoint.records import Values, Windows
from neurofix.fixedpoint.stages import EXTRACTORS, RAW_TRANSFORMS, SCORERS, TRANSFORMS, score_count


def raw_values(model: IntegerModel, windows: Windows) -> Ints:
    """(decisions, raw values)."""
    extracted = []
    for n, extractor in enumerate(model.extractors):
        own = windows if windows.memory is None else windows._replace(memory=windows.memory.setdefault(n, {}))
        extracted.append(EXTRACTORS.of(extractor).extract(extractor, model, own))
    raw = np.hstack(extracted)
    for stage in model.raw_transforms:
        raw = np.hstack([raw, RAW_TRANSFORMS.of(stage).apply(stage, raw)])
    return raw


def raw_units(model: IntegerModel) -> list[float]:
    """The real value of each raw value's last bit."""
    units = [unit for stage in model.extractors for unit in EXTRACTORS.of(stage).units(stage, model)]
    for stage in model.raw_transforms:
        units += [stage.unit] * RAW_TRANSFORMS.of(stage).outputs(stage)
    return units


def features(model: IntegerModel, raw: Ints) -> tuple[Ints, Ints]:
    """(decisions, features), and how many of each decision's saturated."""
    values, saturations = Values(raw, raw[:, :0]), np.zeros(len(raw), np.int64)
    for stage in model.chain:
        outputs, saturated = TRANSFORMS.of(stage).apply(stage, model.bits, values)
        values = values._replace(features=np.hstack([values.features, outputs]))
        saturations += saturated
    return values.features, saturations


def scores(model: IntegerModel, features: Ints) -> tuple[Ints, Ints]:
    """(decisions, scores), and how many values saturated on the way to each decision's."""
    columns, saturations = [], np.zeros(len(features), np.int64)
    for stage in model.scorers:
        rows = SCORERS.of(stage).score(stage, features.take(stage.inputs, axis=1), saturations)
        columns.append(rows if rows.shape[1] == score_count(stage) else np.diff(rows, axis=1))
    return np.hstack(columns), saturations
