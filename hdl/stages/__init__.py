"""The table of the kinds of extractor that the feature engine can serve. The CPU computes any other from the lanes."""

from typing import Any, Protocol

from neurofix.fixedpoint.kinds import Kinds
from neurofix.hdl.engine_steps import Draft, Service
from neurofix.hdl.stages import burg, covariance, power, spectrum


class ExtractorKind(Protocol):
    def serve(self, stage: Any, draft: Draft) -> Service | None:
        """Add its steps to `draft`. With settings that the engine cannot take, add nothing and return None."""


EXTRACTORS = Kinds[ExtractorKind]("an extractor", "hdl/stages", spectrum, burg, power, covariance)
