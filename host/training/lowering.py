"""A fitted scikit-learn pipeline as a `Decoder`."""

from typing import Any

from msgspec.structs import replace

from neurofix.host.decoder import Decoder
from neurofix.host.training.heads import lower_head, steps_of


def lower(pipeline: Any) -> Decoder:
    first, *rest = steps_of(pipeline)
    head = lower_head(rest, first.estimator.projection_)
    classes = tuple(pipeline.classes_.tolist())
    return replace(first.estimator.front_end_, classes=classes, scorers=head.scorers, nodes=head.nodes)
