"""Recordings to trials."""

from neurofix.host.reading.channels import canonical_name, match_channels
from neurofix.host.reading.synthetic import synthetic_trials
from neurofix.host.reading.trials import Trials

__all__ = ["Trials", "canonical_name", "match_channels", "synthetic_trials"]
