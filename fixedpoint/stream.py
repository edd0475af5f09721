"""The reference executor for a signal without end."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neurofix.fixedpoint.decision import Adapter
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.lanes import LaneFilter
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.records import Windows
from neurofix.fixedpoint.reference import Trace, as_counts, classify
from neurofix.fixedpoint.staging import raw_values


class Stream:
    """The reference decoder for a signal without end. `Model.stream` makes one.

    Decision j falls when `model.trial_samples + j * hop` samples have arrived. Each sample is filtered once, a
    window's sums are moved on from the last one's, and the memory held between pushes is constant.
    `samples` and `decisions` count those so far.

    Parameters
    ----------
    model
        The integer model.
    hop
        Samples between decisions; the model's by default.
    adapt
        The drift moves by 2**-adapt a decision; 0 turns that off.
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
        self._memory: dict[int, Any] = {}
        self._saturations = np.zeros((1, 2), np.int64)

    def push(self, counts: ArrayLike) -> Trace:
        """Take the next piece of the signal. The bits do not depend on how it is cut into pieces.

        Parameters
        ----------
        counts
            (channels read, samples) ADC counts, of any length.

        Returns
        -------
        Trace
            The lane samples of this piece, and the decisions that it completes.
        """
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
        starts = elapsed + model.lead_in - origin
        raw = raw_values(model, Windows(samples, np.zeros_like(elapsed), starts, elapsed, self.hop, self._memory))
        features, scores, decisions, saturations = classify(model, raw, self._adapter)
        self._saturations += saturations.sum(axis=0)
        return Trace(lanes, raw, features, scores, decisions, np.hstack([self._filter.saturations, self._saturations]))
