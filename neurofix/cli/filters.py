"""`neurofix filter`, and the signals that `verify` takes for its export."""

import logging
from argparse import Namespace
from pathlib import Path

import numpy as np

from neurofix.exporter.manifest import INTEGER_FILTER
from neurofix.fixedpoint import integer_filter
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.primitives import Words
from neurofix.host.defaults import DEFAULT_FAMILY
from neurofix.host.digitising import whole_counts
from neurofix.host.filtering.design import Design, design, settings_read
from neurofix.host.filtering.number_files import read_signal, read_sos
from neurofix.workflow.one_filter import Report, export_filter

log = logging.getLogger(__name__)

_SHAPES = {"lowpass": "lowpass", "highpass": "highpass", "band": "bandpass", "bandstop": "bandstop", "notch": "notch"}
_SETTINGS = {"family": "type", "order": "order", "ripple_db": "ripple", "attenuation_db": "attenuation", "q": "q"}
"""The flag of each argument of `design`."""


def _design(args: Namespace) -> Design:
    given = {name: getattr(args, flag) for name, flag in _SETTINGS.items() if getattr(args, flag) is not None}
    flag = next((flag for flag in _SHAPES if getattr(args, flag)), None)
    read = settings_read(_SHAPES[flag], given.get("family", DEFAULT_FAMILY)) if flag else set()
    if unused := [f"--{_SETTINGS[name]}" for name in given if name not in read]:
        log.warning("this filter has no use for %s", " and ".join(unused))
    if flag is None:
        return Design(read_sos(args.sos), f"The filter of {args.sos.name}")
    return design(_SHAPES[flag], tuple(getattr(args, flag)), args.sfreq, **given)


def export(args: Namespace) -> Report:
    sos, description = _design(args)
    return export_filter(
        sos,
        args.out,
        sfreq_hz=args.sfreq,
        signal=read_signal(args.signal, args.input_bits) if args.signal else None,
        target=None if args.target == "none" else args.target,
        description=description,
        **{name: getattr(args, name) for name in ("channels", "input_bits", "bits", "frac_bits", "snr_db")},
        **{name: getattr(args, name) for name in ("name", "bus", "verify", "argv")},
    )


def signal_for(args: Namespace) -> Words:
    """The files that `verify` was given, one after another."""
    integer = integer_filter.loads((args.dir / INTEGER_FILTER).read_bytes())
    signals = [read_signal(Path(name), integer.bits.input) for name in args.data]
    for name, signal in zip(args.data, signals, strict=True):
        require(
            len(signal) == integer.n_channels, f"{name} has {len(signal)} channels, and the filter {integer.n_channels}"
        )
    return whole_counts(np.hstack(signals), integer.bits.input)
