"""The reference executor for a signal without end."""

import numpy as np
from numpy.typing import ArrayLike

from neurofix.fixedpoint.decision import Adapter
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.features import raw_values
from neurofix.fixedpoint.lanes import LaneFilter
from neurofix.fixedpoint.model import IntegerModel, Windows
from neurofix.fixedpoint.reference import Trace, as_counts, classify


class Stream:
    """Takes counts in chunks of any size, and decides every `hop` samples once the first window is full.

    Decision j falls when `model.trial_samples + j * hop` samples have arrived. Each sample is filtered once, and the
    memory held between pushes is constant.
    """

    def __init__(self, model: IntegerModel, *, hop: int | None = None, adapt: int = 0) -> None:
        self.model = model
        self.hop = model.hop if hop is None else hop
        require(self.hop >= 1, f"the hop must be at least one sample, not {self.hop}")
        self.samples = 0
        """Samples pushed so far."""
        self.decisions = 0
        """Decisions made so far."""
        self._filter = LaneFilter(model, 1)
        self._adapter = Adapter(model, adapt)
        # A spectrum's oldest frame starts less than one frame hop, which is at most a window, before the window.
        self._history = np.zeros((1, len(model.lanes), 2 * model.window), np.int32)
        self._saturations = np.zeros((1, 2), np.int64)

    def push(self, counts: ArrayLike) -> Trace:
        """Take (channels, samples) counts. The trace holds their lane samples and the decisions that they complete."""
        model, chunk = self.model, as_counts(counts)
        require(
            chunk.ndim == 2 and len(chunk) == len(model.channels),
            f"counts must have the shape ({len(model.channels)}, samples), not {chunk.shape}",
        )
        lanes = self._filter.push(chunk[None])
        kept = self._history.shape[2]
        samples = np.concatenate([self._history, lanes], axis=2)
        origin = self.samples - kept
        self._history = samples[:, :, -kept:].copy()
        self.samples += chunk.shape[1]
        elapsed = np.arange(self.decisions * self.hop, self.samples - model.trial_samples + 1, self.hop, dtype=np.int64)
        self.decisions += len(elapsed)
        raw = raw_values(model, Windows(samples, np.zeros_like(elapsed), elapsed + model.lead_in - origin, elapsed))
        features, scores, decisions, saturations = classify(model, raw, self._adapter)
        self._saturations += saturations.sum(axis=0)
        return Trace(lanes, raw, features, scores, decisions, np.hstack([self._filter.saturations, self._saturations]))
