"""Lab Streaming Layer recordings: one EEG stream, and the events of every marker stream."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from neurofix.fixedpoint.errors import require
from neurofix.host.reading import clocks, limits
from neurofix.host.reading.channels import listing
from neurofix.host.reading.codes import parse_code
from neurofix.host.reading.options import DataOptions
from neurofix.host.reading.source import Event, Source, Spool, numbered_channels, parsing
from neurofix.host.reading.units import parse_unit

logger = logging.getLogger(__name__)


def open_xdf(path: Path, options: DataOptions) -> Source:
    with parsing("an XDF file"):
        headers = pyxdf.resolve_streams(str(path))
        markers = [h["stream_id"] for h in headers if h["channel_format"] == "string" or not h["nominal_srate"]]
        signals = [header for header in headers if header["stream_id"] not in markers]
        signals = [header for header in signals if str(header["type"]).upper() == "EEG"] or signals
        require(signals, f"none of its streams ({listing(h['name'] for h in headers)}) is EEG; record that too")
        chosen = max(signals, key=lambda header: header["channel_count"])
        if len(signals) > 1:
            logger.warning("%s: read %s, the widest of %d streams of samples", path, chosen["name"], len(signals))
        sfreq_hz, count = float(chosen["nominal_srate"]), chosen["channel_count"]
        limits.check_rate(sfreq_hz)
        spool = Spool(count)
        streams = _load(path, chosen["stream_id"], markers, spool)
        eeg = streams.pop(chosen["stream_id"])
        require(spool.n_samples > 1, f"its stream {listing([chosen['name']])} holds no samples; record it again")
        if "footer" not in eeg:
            logger.warning("%s: the recording was not closed, so its end may be missing", path)
        clock_s = eeg["time_stamps"]
        period_s, gaps = clocks.measure(clock_s)
        if abs(period_s * sfreq_hz - 1) > 0.02:
            logger.warning("%s: it states %g Hz, but its time stamps give %.4g Hz", path, sfreq_hz, 1 / period_s)
        events = [
            Event(sample, code)
            for stream in streams.values()
            for sample, values in zip(
                clocks.nearest_samples(clock_s, stream["time_stamps"], sfreq_hz).tolist(),
                stream["time_series"],
                strict=True,
            )
            if (code := parse_code(str(values[0]))) is not None
        ]
        described = _child(_child(eeg["info"], "desc"), "channels").get("channel", [])
        described = described if len(described) == count else [{}] * count
        names = [_child(c, "label") or name for c, name in zip(described, numbered_channels(count), strict=True)]
        return Source(
            sfreq_hz=sfreq_hz,
            ch_names=names,
            n_samples=spool.n_samples,
            read=spool.read,
            events=events,
            eeg=[i for i, c in enumerate(described) if (_child(c, "type") or "EEG").upper() == "EEG"] or None,
            units=[parse_unit(_child(channel, "unit") or "") for channel in described],
            breaks=[(sample, sample) for sample in gaps],
            clock_s=clock_s,
        )


def _child(element: Any, name: str) -> Any:
    """pyxdf gives each XML element as a list, and an empty one as [None]."""
    return (element or {}).get(name, [None])[0] or {}


def _load(path: Path, eeg: int, markers: list[int], spool: Spool) -> dict[int, Any]:
    """The streams by number. The EEG's samples go to `spool`, not into memory."""
    faults = []

    def park(values: Any, stamps: Any, header: Any, stream: int) -> tuple[Any, Any, Any]:
        if stream != eeg:
            return values, stamps, header
        spool.append(values)
        return np.empty((len(values), 0)), stamps, header

    # pyxdf logs damage and reads on.
    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            faults.append(record.getMessage())
        return False

    pyxdf_logger = logging.getLogger("pyxdf.pyxdf")
    pyxdf_logger.addFilter(note)
    try:
        streams, _ = pyxdf.load_xdf(str(path), [eeg, *markers], on_chunk=park, dejitter_timestamps=False)
    finally:
        pyxdf_logger.removeFilter(note)
    if faults:
        raise ValueError(faults[0])
    return {stream["info"]["stream_id"]: stream for stream in streams}
