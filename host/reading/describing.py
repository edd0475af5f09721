"""What a recording holds, for `neurofix inspect`."""

import logging
import re
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any

from msgspec.structs import replace as replace_options

from neurofix.fixedpoint.errors import InputError
from neurofix.host.float_records import Label
from neurofix.host.reading import limits
from neurofix.host.reading.cutting import default_window, read_trials
from neurofix.host.reading.events import find_cues
from neurofix.host.reading.opening import expand_sources, open_sources
from neurofix.host.reading.options import DataOptions
from neurofix.host.reading.presets import EEGMMIDB, GDF_CUES, recognise
from neurofix.host.reading.source import Event, Source, naming
from neurofix.host.reading.trial_files import take_as_trials
from neurofix.host.reading.units import typical_amplitude
from neurofix.host.reading.volts import Signal

_NO_OPTIONS = DataOptions()
_FEWEST_TRIALS = 5
_FRAMING = re.compile(r"start|begin|(?<![a-z])end|stop|fixation|cross|beep|feedback|pause|break|blink|jaw", re.I)


def describe(path: Any, options: DataOptions = _NO_OPTIONS) -> dict[str, Any]:
    """JSON-ready facts. `command` is a training command whose trials were read; if None, `problem` says why.

    Of several `files`, as in a folder or `physionet:N`, all facts but the amplitude and the classes are the first's.
    """
    with _each_warning_once():
        return _describe(path, options)


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """A file is read more than once here."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in said
        said.add(record.getMessage())
        return new

    loggers = [logging.getLogger(f"{__package__}.{module}") for module in ("events", "units", "volts")]
    for logger in loggers:
        logger.addFilter(is_new)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_new)


def _describe(path: Any, options: DataOptions) -> dict[str, Any]:
    opened, *others = open_sources(expand_sources(path), options)
    take_as_trials([opened, *others], options, labelled=True)
    with naming(opened.name):
        source, cues = find_cues(replace(opened), options)
    left_out = source.reasons_left_out()
    eeg = [name for name in source.ch_names if name not in left_out]
    usable = [name for name in eeg if eeg.count(name) == 1][: limits.MAX_CHANNELS]
    measured = options.channels or usable
    facts = {
        "file": source.name,
        "kind": "trials" if source.trial_samples else "continuous",
        "sfreq_hz": source.sfreq_hz,
        "channels": eeg,
        "other_channels": list(left_out),
        "left_out_as": left_out,
        "samples": source.trial_samples or source.n_samples,
        "duration_s": (source.trial_samples or source.n_samples) / source.sfreq_hz,
        "tmin_s": source.tmin_s,
        "events": _counts(e.code for e in opened.events if not (opened.zero_is_idle and e.code == 0)),
    }
    facts |= {"files": 1 + len(others)} if others else {}
    suggested = _suggest(opened, cues, options)
    if options.channels is None and usable != eeg:
        suggested = replace_options(suggested, channels=tuple(usable) or None)
    try:
        trials = read_trials([opened, *others], suggested, training=True)
    except InputError as error:
        amplitude = Signal(source, measured, options).amplitude if measured else 0.0
        problem = str(error).removeprefix(f"{source.name}: ")
        return facts | {"amplitude_volts": amplitude, "classes": {}, "command": None, "problem": problem}
    classes = _counts([] if trials.y is None else trials.y.tolist())
    facts |= {"amplitude_volts": typical_amplitude(trials.X), "classes": classes}
    if min(classes.values()) < _FEWEST_TRIALS:
        problem = f"a class has fewer than {_FEWEST_TRIALS} trials; add recordings, or choose with `classes=`"
        return facts | {"command": None, "problem": problem}
    return facts | {"command": _command(str(path), suggested), "problem": None}


def _counts(codes: Iterable[Label | None]) -> dict[str, int]:
    return dict(sorted(Counter("unlabelled" if code is None else str(code) for code in codes).items()))


def _suggest(source: Source, cues: list[Event], options: DataOptions) -> DataOptions:
    """The options, with what they leave open filled in."""
    preset = recognise(source)
    events, classes = options.events, options.classes
    if events is None and classes is None:
        events = preset
        counts = Counter(cue.code for cue in cues if cue.code is not None)
        likely = _plausible([cue.code for cue in cues if cue.code is not None], bool(source.trial_samples))
        if preset == EEGMMIDB:
            likely = [code for code in counts if code != "rest"]
        if 2 <= len(likely) < len(counts) and not any("," in str(code) for code in likely):
            classes = tuple(sorted(map(str, likely)))
    window_s = options.window_s or default_window([source])
    rounded = (float(f"{window_s[0]:.10g}"), float(f"{window_s[1]:.10g}"))
    return replace_options(options, events=events, classes=classes, window_s=rounded)


def _plausible(codes: list[Label], epoched: bool) -> list[Label]:
    """Of the codes, in the order of their events, those that may be classes rather than the frame of a trial."""
    counts = Counter(codes)
    likely = [code for code, count in counts.most_common() if count >= _FEWEST_TRIALS]
    if len(cues := [code for code in likely if code in GDF_CUES]) >= 2:
        return cues
    if len(named := [code for code in likely if not _FRAMING.search(str(code))]) >= 2:
        likely = named
    for code in [] if epoched else likely:
        # A code that comes once between any two of the rarer ones belongs to every trial.
        rarer = {other for other in likely if counts[other] < 0.8 * counts[code]}
        turns = [other == code for other in codes if other == code or other in rarer]
        if len(rarer) >= 2 and sum(a != b for a, b in pairwise(turns)) >= 0.9 * (len(turns) - 1):
            likely = [other for other in likely if other != code]
    return likely[: limits.MAX_CLASSES]


def _command(path: str, options: DataOptions) -> str:
    words = ["neurofix", "train", f"./{path}" if path.startswith("-") else path]
    values = {
        "events": options.events,
        "classes": ",".join(map(str, options.classes or ())),
        "channels": ",".join(options.channels or ()),
        "sfreq": options.sfreq_hz and f"{options.sfreq_hz:.10g}",
        "unit": options.unit,
        "label-column": options.label_column,
    }
    for flag, value in values.items():
        if value:
            words += [f"--{flag}={value}"] if str(value).startswith("-") else [f"--{flag}", str(value)]
    words += ["--keep-rejected"] * options.keep_rejected
    return shlex.join([*words, "--window", *(f"{time:.10g}" for time in options.window_s or ()), "--out", "model.json"])
