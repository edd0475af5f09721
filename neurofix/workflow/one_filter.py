"""A filter on its own, from its sections to a verified export and its report."""

import json
import logging
import math
import os
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neurofix.fixedpoint.errors import InputError, MissingToolError, require
from neurofix.fixedpoint.integer_filter import check_channels
from neurofix.fixedpoint.primitives import Words
from neurofix.host.defaults import DEFAULT_TARGET
from neurofix.host.digitising import whole_counts
from neurofix.host.filtering import errors, quantizing
from neurofix.host.outputs import replace_folder
from neurofix.sim.results import Verification

log = logging.getLogger(__name__)
Report = dict[str, Any]


def export_filter(
    sos: ArrayLike,
    out: str | os.PathLike[str],
    *,
    sfreq_hz: float,
    channels: int = 1,
    input_bits: int = 24,
    bits: Mapping[str, int] | None = None,
    frac_bits: int | None = None,
    snr_db: float | None = None,
    signal: ArrayLike | None = None,
    name: str = "neurofix",
    bus: bool = False,
    verify: bool = True,
    target: str | None = "auto",
    description: str | None = None,
    argv: Sequence[str] | None = None,
) -> Report:
    """Write a filter's Verilog, C, test vectors and report, as `neurofix filter` does. docs/filters.md explains them.

    Parameters
    ----------
    sos
        (sections, 6) SciPy's second-order sections, up to 16.
    out
        The folder. An earlier export in it is replaced, and no other file is touched.
    sfreq_hz
        The sampling rate that the filter was designed for.
    channels
        How many signals take turns in the core, up to 256. Each gets the same filter.
    input_bits
        The width of a signed count, from 4 to 24.
    bits
        Word lengths by name: "coefficient", "state" and "output". The first two are 32 by default, and the output is
        as wide as the states.
    frac_bits
        An output sample is the filtered count times 2 to this power. The default is the largest at which no input can
        overflow the output.
    snr_db
        Narrow the word lengths that `bits` leaves open, as far as this SNR allows.
    signal
        (samples,) or (channels, samples) whole counts, on which the SNR is measured. The default is white noise.
    name
        The prefix of the C symbols, the Verilog modules and their files.
    bus
        Add a co-processor with Avalon-MM, Wishbone and AXI4-Lite ports, and its C driver.
    verify
        Check the files in simulation, which also counts their cycles.
    target
        The FPGA whose area is reported: "ice40-up5k", "ecp5-25k", "cyclone-v" or None. "auto" is the first of those
        if the `synth` extra is installed.
    description
        One line about the filter, for the README, the header and the report.
    argv
        The arguments of the command that the report says it came from.

    Returns
    -------
    dict
        The content of `report.json`, and under `written` the paths.
    """
    from neurofix.exporter.filter_contents import filter_files
    from neurofix.hdl.files import check_name
    from neurofix.hdl.synthesis import check_target
    from neurofix.reports import describe, describe_filter

    sections, folder = quantizing.as_sections(sos), Path(out)
    require(not folder.is_file(), f"`out={str(folder)!r}` is a file; name a folder")
    require(snr_db is None or math.isfinite(snr_db), f"`snr_db=` must be a number of dB, not {snr_db}")
    check_channels(channels)
    check_name(name)
    check_target(DEFAULT_TARGET if target in (None, "auto") else str(target))
    widths = quantizing.word_lengths(input_bits, bits)
    counts = errors.white_noise(sections, input_bits) if signal is None else _own_signal(signal, input_bits)
    measure = errors.Measure(sections, counts)
    if snr_db is not None:
        widths = quantizing.search(sections, input_bits, bits, frac_bits, snr_db, measure)
    integer = quantizing.quantize_filter(sections, widths, frac_bits=frac_bits, n_channels=channels, sfreq_hz=sfreq_hz)
    description = description or f"A filter of {len(sections)} second-order section{'s' * (len(sections) > 1)}"
    description = _one_line(description)
    report = {"filter": describe_filter.part(sections, integer, description, measure, own_signal=signal is not None)}

    log.info("writing the Verilog and the C")
    files = filter_files(integer, description, name=name, bus=bus)
    # The last result stays whole until this one is complete.
    with tempfile.TemporaryDirectory(prefix="neurofix-") as scratch, ThreadPoolExecutor(1) as pool:
        replace_folder(Path(scratch), files)
        area = pool.submit(_area, Path(scratch), target, bus)
        verified = _verified(Path(scratch)) if verify else None
        report |= (verified.report() if verified else {}) | area.result()
    beside = {folder / "junit.xml": verified.junit_xml()} if verified else {}
    report["provenance"] = describe.provenance(argv, [], function="export_filter")
    replace_folder(folder, files | report_files(report), beside=beside)
    return report | {"written": [str(folder)]}


def _one_line(text: str) -> str:
    """Fit for a C comment, even if it holds the undecoded bytes of a file's name."""
    decoded = text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    return " ".join(decoded.replace("*/", "* /").replace("/*", "/ *").split())


def _own_signal(signal: ArrayLike, input_bits: int) -> Words:
    counts = np.atleast_2d(whole_counts(signal, input_bits))
    require(
        counts.ndim == 2 and len(counts) < counts.shape[1],
        f"`signal=` must be (samples,) or (channels, samples), not {counts.shape}",
    )
    return counts


def _verified(export: Path) -> Verification | None:
    """The files are of use on a machine with no C++ compiler too."""
    from neurofix.sim.verification import verify

    try:
        return verify(export)
    except MissingToolError as error:
        log.warning("the export was not verified: %s", error)
        return None


def _area(export: Path, target: str | None, bus: bool) -> Report:
    """A core that is too large for the FPGA is still worth having."""
    from neurofix.hdl.synthesis import synthesize

    if target is None:
        return {}
    try:
        area = synthesize(export, DEFAULT_TARGET if target == "auto" else target)
    except (MissingToolError, InputError) as error:
        expected = target == "auto" and isinstance(error, MissingToolError)
        log.log(logging.INFO if expected else logging.WARNING, "the area was not measured: %s", error)
        return {}
    return {"synthesis": {**area, "design": design_name(bus)}}


def design_name(bus: bool) -> str:
    """Of the core that is synthesised."""
    return "co-processor" if bus else "streaming core"


def report_files(report: Report) -> dict[str, str | bytes]:
    from neurofix.reports import html_report

    return {"report.json": json.dumps(report, indent=1) + "\n", "report.html": html_report.render_filter(report)}
