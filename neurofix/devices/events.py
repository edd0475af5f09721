"""What `live` yields, wherever the decisions come from."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from neurofix.host.model import Model, probabilities

Event = dict[str, Any]


class Session:
    """Makes the events, keeps the counts, and knows when to stop."""

    def __init__(self, model: Model, *, seconds: float | None, decisions: int | None) -> None:
        self.model, self._wanted = model, decisions
        self._deadline = None if seconds is None else time.monotonic() + seconds
        self.counts = dict.fromkeys(("decisions", "lost_frames", "lost_decisions", "garbled_bytes", "reconnections"), 0)
        self._said: str | None = None

    @property
    def over(self) -> bool:
        late = self._deadline is not None and time.monotonic() >= self._deadline
        return late or (self._wanted is not None and self.counts["decisions"] >= self._wanted)

    def decision(self, frame: int, index: int, scores: Sequence[int], railed: Sequence[str]) -> Event:
        """With a railed electrode the scores mean nothing, so there is no decision."""
        model, labels = self.model, self.model.decoder.classes
        self.counts["decisions"] += 1
        self._said = None
        known = model.decoder.confidence is not None and not railed
        shares = probabilities(model.decoder, np.array([scores]) * model.score_units)[0].tolist() if known else None
        return {
            "time_s": round(frame / model.integer.sfreq_hz, 6),
            "decision": None if railed or index < 0 else labels[index],
            "confidence": shares and max(shares),
            "probabilities": shares and dict(zip(map(str, labels), shares, strict=True)),
            "railed": list(railed),
            "lost_frames": self.counts["lost_frames"],
        }

    def notice(self, text: str) -> list[Event]:
        """Nothing if that was the last thing said."""
        said, self._said = self._said, text
        return [] if text == said else [{"notice": text}]
