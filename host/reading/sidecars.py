"""The files beside a recording that hold its events, or its withheld labels."""

import logging
from pathlib import Path

import numpy as np

from neurofix.fixedpoint.errors import InputError, require
from neurofix.host.decoder import Label
from neurofix.host.reading import clocks, limits
from neurofix.host.reading.codes import number_code, parse_code
from neurofix.host.reading.from_mat import load_variables
from neurofix.host.reading.options import DataOptions
from neurofix.host.reading.source import Event, Source, naming, parsing
from neurofix.host.reading.tables import Table, detect_encoding

logger = logging.getLogger(__name__)


def attach_events(source: Source, path: Path, options: DataOptions) -> None:
    """Put the events of `path` in place of the recording's own."""
    with naming(str(path)):
        table = Table(path)
        seconds, samples = table.find(r"(onset|time|timestamp)(_s| ?[(\[]s[)\]])?"), table.find("samples?")
        labels = table.label_columns(options.label_column)
        require(
            (seconds or samples) and labels,
            "an events file needs a header with onset (seconds) or sample (from 0), and label; name its columns so",
        )
        column = (seconds or samples)[0]
        onsets: list[float] = []
        codes = []
        for block in table.blocks([column]):
            onsets += table.numbers(block, [column])[:, 0].tolist()
            codes += [parse_code(cells[labels[0]]) for _, cells in block]
            limits.check_events(len(codes))
        times = np.array(onsets)
        require(len(times) and np.all(np.abs(times) < 1e12), "an event has no onset; fill it in, or remove that row")
    clock_s = source.clock_s
    if seconds and clock_s is not None:
        on_clock = clock_s[0] <= times.min() and times.max() <= clock_s.max()
        if on_clock and clock_s[0] != 0:
            logger.warning(
                "%s: took its onsets as times on the recording's clock, which starts at %g", path, clock_s[0]
            )
        positions = clocks.nearest_samples(clock_s, times if on_clock else times + clock_s[0], source.sfreq_hz)
    else:
        positions = np.rint(times * (source.sfreq_hz if seconds else 1)).astype(np.int64)
    logger.info("%s: took its %d events from %s", source.name, len(codes), path.name)
    source.events = [Event(sample, code) for sample, code in zip(positions.tolist(), codes, strict=True)]
    source.zero_is_idle = source.before_cue = False


def read_labels(path: Path) -> list[Label | None]:
    """One for each trial: the lines of a text file, or a competition's MATLAB vector."""
    with naming(str(path)):
        if path.suffix == ".mat":
            variables = load_variables(path)
            key = next((key for key in ("classlabel", "true_y", "y_test", "y") if key in variables), None)
            if key is None:
                raise InputError("it has no variable classlabel, true_y or y; save the labels as one of those")
            with parsing("a vector of labels"):
                return [number_code(value) for value in np.ravel(variables[key]).astype(float).tolist()]
        limits.check_events(path.stat().st_size // 64)
        lines = path.read_text(detect_encoding(path), errors="replace").splitlines()
        labels = [parse_code(line.strip('" \t')) for line in lines if line.strip()]
        return labels[1:] if labels and str(labels[0]).lower() in ("label", "class", "y") else labels
