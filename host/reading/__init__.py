"""Recordings to trials. docs/recordings.md describes the formats, options and limits."""

from neurofix.host.reading.channels import canonical_name, match_channels
from neurofix.host.reading.cutting import from_moabb, read_trials
from neurofix.host.reading.describing import describe
from neurofix.host.reading.duplicates import overlap
from neurofix.host.reading.opening import expand_sources
from neurofix.host.reading.options import DataOptions
from neurofix.host.reading.recording import NotContinuousError, Recording, read_continuous
from neurofix.host.reading.synthetic import synthetic_trials
from neurofix.host.reading.trials import Trials
from neurofix.host.reading.units import check_scale, typical_amplitude

__all__ = [
    "DataOptions",
    "NotContinuousError",
    "Recording",
    "Trials",
    "canonical_name",
    "check_scale",
    "describe",
    "expand_sources",
    "from_moabb",
    "match_channels",
    "overlap",
    "read_continuous",
    "read_trials",
    "synthetic_trials",
    "typical_amplitude",
]
