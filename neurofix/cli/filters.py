"""`neurofix filter`, and what `verify` and `synth` do differently for its export."""

import json
import logging
from argparse import Namespace
from pathlib import Path

import numpy as np

from neurofix.exporter.manifest import INTEGER_FILTER, open_export
from neurofix.fixedpoint import integer_filter
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.primitives import Words
from neurofix.host.digitising import whole_counts
from neurofix.host.filtering.design import Design, design
from neurofix.host.filtering.number_files import read_signal, read_sos
from neurofix.host.outputs import write_files
from neurofix.workflow.one_filter import Report, export_filter, report_files

log = logging.getLogger(__name__)

_SHAPES = {"lowpass": "lowpass", "highpass": "highpass", "band": "bandpass", "bandstop": "bandstop", "notch": "notch"}
_SETTINGS = {"family": "type", "order": "order", "ripple_db": "ripple", "attenuation_db": "attenuation", "q": "q"}
"""The flag of each argument of `design`."""


def _design(args: Namespace) -> Design:
    given = {name: getattr(args, flag) for name, flag in _SETTINGS.items() if getattr(args, flag) is not None}
    family = given.get("family")
    used = {"family", "order"} | {"q" if args.notch else ""}
    used |= {"ripple_db"} if family in ("elliptic", "cheby1") else set()
    used |= {"attenuation_db"} if family in ("elliptic", "cheby2") else set()
    if unused := [f"--{_SETTINGS[name]}" for name in given if args.sos or name not in used]:
        log.warning("this filter has no use for %s", " and ".join(unused))
    if args.sos:
        return Design(read_sos(args.sos), f"The filter of {args.sos.name}")
    flag = next(flag for flag in _SHAPES if getattr(args, flag))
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


def add_area(args: Namespace, area: Report) -> Report:
    """To the report in the export, if that is of this very RTL."""
    if args.soc or not (args.dir / "report.json").is_file():
        return area
    try:
        require(not any(name.endswith(".v") for name in open_export(args.dir).edited), "it is of other RTL")
        report = json.loads((args.dir / "report.json").read_bytes())
        files = {args.dir / name: text for name, text in report_files(report | area).items()}
        write_files(files)
    except (OSError, ValueError, KeyError, TypeError) as error:
        log.warning("the area was not added to %s: %s", args.dir / "report.json", error)
        return area
    return area | {"written": [str(path) for path in files]}
