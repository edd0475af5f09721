"""CSV, TSV and OpenBCI text: a row for each sample, and a column for each channel."""

import logging
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from neurofix.fixedpoint.errors import InputError, require
from neurofix.host.decoder import Label
from neurofix.host.reading import clocks, limits
from neurofix.host.reading.channels import listing, match_channels
from neurofix.host.reading.codes import is_blank, parse_code
from neurofix.host.reading.opening import events_files
from neurofix.host.reading.options import DataOptions
from neurofix.host.reading.source import Event, Source, Spool, numbered_channels
from neurofix.host.reading.tables import Row, Table
from neurofix.host.reading.trials import Samples
from neurofix.host.reading.units import MICROVOLT, parse_unit

logger = logging.getLogger(__name__)

_TIME = r"(time|times|time.?stamps?|t|seconds?|secs?)(\W.*|_.*)?"
_TRIAL = r"(trial|epoch)s?(.?(id|index|number|no\.?))?"
_BOOKKEEPING = r"|unnamed.*|index|id|n|#|counter|samples?(.?(index|id|number|no\.?))?|subject.*|session|run|block|date"
_STATED_RATE = re.compile(r"(?:sampl\w*[ _]?(?:rate|freq\w*)|sfreq|\bfs|time(?=:))\W*(?:hz\W+)?(\d+(?:[.,]\d+)?)", re.I)
_SLOWEST_EEG_HZ = 20
_RATE_TOLERANCE = 0.02


@dataclass
class _Columns:
    names: dict[int, str]
    """Of the channels."""
    units: dict[int, float | None]
    label: int | None
    time: int | None = None
    trial: int | None = None


@dataclass
class _Steps:
    """Where a column changes, and to what."""

    column: int | None
    steps: list[tuple[int, Label | None]] = field(default_factory=list)
    text: str | None = None

    def add(self, block: list[Row], start: int) -> None:
        if self.column is None:
            return
        for sample, (_, cells) in enumerate(block, start):
            if cells[self.column] != self.text:
                self.text = cells[self.column]
                code = parse_code(self.text)
                if not self.steps or code != self.steps[-1][1]:
                    self.steps.append((sample, code))
        limits.check_events(len(self.steps) // 2)


def open_text(path: Path, options: DataOptions) -> Source:
    table = Table(path)
    if any(other.is_file() for other in events_files(path)):
        options = replace(options, label_column=None)  # it names a column of the events file
    columns = _openbci_columns(table, options) if "OpenBCI" in table.preamble else _named_columns(table, options)
    picks = list(columns.names)
    require(picks, "it has no column of samples; save a row for each sample and a column for each channel")
    if options.channels:
        picks = [picks[index] for index in match_channels(options.channels, list(columns.names.values()))]
    limits.check_channels(len(picks))
    spool, labels, trials = Spool(len(picks)), _Steps(columns.label), _Steps(columns.trial)
    stamps = []
    for block in table.blocks(picks):
        labels.add(block, spool.n_samples)
        trials.add(block, spool.n_samples)
        spool.append(table.numbers(block, picks))
        if columns.time is not None:
            stamps.append(_time_stamps(table, block, columns.time))
    require(spool.n_samples > 1, "it holds fewer than two samples; export it again with a row for each sample")
    clock = np.concatenate(stamps) if stamps else None
    sfreq_hz, clock_s, gaps = _timing(table, columns, clock, options)
    source = Source(
        sfreq_hz=sfreq_hz,
        ch_names=[columns.names[column] for column in picks],
        n_samples=spool.n_samples,
        read=spool.read,
        events=[Event(sample, code) for sample, code in labels.steps if code is not None],
        units=[columns.units.get(column) for column in picks],
        breaks=[(sample, sample) for sample in gaps],
        clock_s=clock_s,
        zero_is_idle=all(code is not None for _, code in labels.steps),
    )
    if len(trials.steps) > 1 and all(code is not None for _, code in trials.steps):
        _split_trials(source, [sample for sample, _ in trials.steps], labels.steps)
    if source.zero_is_idle and not source.trial_samples and options.events is None and options.classes is None:
        _explain_held_labels(path, labels.steps)
    return source


def _named_columns(table: Table, options: DataOptions) -> _Columns:
    labels, times, trials = table.label_columns(options.label_column), table.find(_TIME), table.find(_TRIAL)
    others = {*labels, *times, *trials, *table.find(_BOOKKEEPING)}
    filled = {i for _, cells in table.head for i, cell in enumerate(cells[: table.width]) if not is_blank(cell)}
    texts = sorted(filled - others - set(table.numeric))
    if not labels and len(texts) == 1:
        labels = texts
    if labels and options.label_column is None and len(labels) > 1 and table.header:
        logger.warning(
            "%s: took labels from column %s; --label-column picks another", table.path, table.header[labels[0]]
        )
    channels = [i for i in range(table.width) if i not in others and (i in table.numeric or i not in filled)]
    if table.header is None:
        channels = [column for column in channels if column in filled]
        logger.warning("%s: it has no header, so each of %d columns of numbers is a channel", table.path, len(channels))
    elif unread := [table.header[column] for column in texts if column not in labels]:
        logger.warning("%s: left out %s, which hold no numbers", table.path, listing(unread))
    names = dict(zip(channels, numbered_channels(len(channels)), strict=True))
    units = {column: parse_unit(unit) for column, unit in enumerate(table.unit_row)}
    for column in channels if table.header else ():
        names[column] = (table.header or [])[column]
        parts = re.fullmatch(r"(.+?)\s*(?:[(\[](.+)[)\]]|[_ /](\wV))", names[column])
        if parts and (unit := parse_unit(parts[2] or parts[3])):
            names[column], units[column] = parts[1], unit
    return _Columns(names, units, *(found[0] if found else None for found in (labels, times, trials)))


def _openbci_columns(table: Table, options: DataOptions) -> _Columns:
    """Its time stamps are those of radio packets, not of samples, and are not read."""
    stated = re.search(r"Number of channels\D*(\d{1,3})", table.preamble)
    channels = table.find(r"EXG Channel \d+") or list(range(1, min(int(stated[1]) + 1 if stated else 0, table.width)))
    if not channels:
        return _named_columns(table, options)
    names = {column: f"EXG Channel {number}" for number, column in enumerate(channels)}
    labels = table.label_columns(options.label_column)
    return _Columns(names, dict.fromkeys(channels, MICROVOLT), labels[0] if labels else None)


def _time_stamps(table: Table, block: list[Row], column: int) -> Samples:
    if column in table.numeric:
        stamps = table.numbers(block, [column])[:, 0]
    else:
        import pandas as pd

        texts = pd.Series([cells[column].strip() for _, cells in block]).str.replace(
            r"^(?=\d\d:)", "2000-01-01 ", regex=True
        )
        dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
        stamps = (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    for line, cells in (block[row] for row in np.flatnonzero(~(np.abs(stamps) < 1e20))[:1]):
        raise InputError(
            f"line {line}: {listing([cells[column]])} is no time; use seconds or ISO 8601, "
            "or remove that column and give --sfreq"
        )
    return stamps


def _timing(
    table: Table, columns: _Columns, clock: Samples | None, options: DataOptions
) -> tuple[float, Samples | None, list[int]]:
    """The rate, the time stamps in seconds, and the samples that follow a gap."""
    stated = _STATED_RATE.search(table.preamble)
    sfreq_hz = float(stated[1].replace(",", ".")) if stated else options.sfreq_hz
    period, gaps = (0.0, []) if clock is None else clocks.measure(clock)
    if clock is None or columns.time is None or table.header is None:
        if sfreq_hz is None:
            raise InputError("it states no sampling rate and has no time column; give --sfreq")
        return sfreq_hz, None, []
    require(period > 0, "its times do not rise; sort the rows by time")
    in_ms = re.search(r"[\W_]ms", table.header[columns.time], re.IGNORECASE)
    if period == 1 and not in_ms:
        if sfreq_hz is None:
            raise InputError("its time column could count samples or milliseconds; give --sfreq")
        return sfreq_hz, None, gaps
    per_second = 1e3 if in_ms else next((n for n in (1, 1e3, 1e6) if n / period >= _SLOWEST_EEG_HZ), 1e9)
    measured = per_second / period
    if sfreq_hz is None:
        sfreq_hz = round(measured) if abs(round(measured) - measured) < 1e-3 * measured else measured
        logger.info("%s: its time column gives %g Hz", table.path, sfreq_hz)
    require(
        abs(measured - sfreq_hz) <= _RATE_TOLERANCE * sfreq_hz,
        f"its time column gives {measured:.5g} Hz, not {sfreq_hz:g} Hz; resample it, or correct that column or --sfreq",
    )
    return float(sfreq_hz), clock / per_second, gaps


def _split_trials(source: Source, starts: list[int], labels: list[tuple[int, Label | None]]) -> None:
    """A trial column starts a new event under an unchanged label, and may mean that trials are stacked."""
    changes = [sample for sample, _ in labels]
    held = [labels[i - 1][1] if labels else None for i in np.searchsorted(changes, starts, side="right")]
    cues = [Event(start, code) for start, code in zip(starts, held, strict=True)]
    clock_s = source.clock_s
    stacked = clock_s is None or clock_s[starts[1]] <= clock_s[0]
    lengths = set(np.diff([*starts, source.n_samples]).tolist())
    if stacked and len(lengths) == 1 and set(changes) <= set(starts):
        source.events, source.trial_samples, source.zero_is_idle = cues, lengths.pop(), False
        source.tmin_s, source.breaks = 0.0 if clock_s is None else float(clock_s[0]), []
        return
    require(
        clock_s is None or not stacked or clock_s[0] == 0,
        f"its trials have {listing(sorted(lengths))} samples or change label; give each one length and one label",
    )
    source.events = sorted({*source.events, *(cue for cue in cues if cue.code is not None)}, key=lambda e: e.sample)
    if set(changes) <= set(starts):
        source.breaks += [(start, start) for start in starts]


def _explain_held_labels(path: Path, steps: list[tuple[int, Label | None]]) -> None:
    """Labels on every row leave it open where trials start, and whether 0 is a class."""
    lengths = np.diff([sample for sample, _ in steps])
    if any(code != 0 and length > 1 for (_, code), length in zip(steps, lengths, strict=False)):
        zero = "; 0 is no class unless --events or --classes names it" * any(code == 0 for _, code in steps)
        logger.warning("%s: each change of label starts a trial; a column named trial tells more apart%s", path, zero)
