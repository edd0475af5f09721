"""Runs the integer model on the samples of a BrainFlow board."""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

import numpy as np

from neurofix.devices.events import Event, Session
from neurofix.devices.wiring import inputs_by_own_names, inputs_named
from neurofix.fixedpoint.errors import InputError, MissingToolError, require
from neurofix.fixedpoint.primitives import Array

try:
    from brainflow import BoardIds, BoardShim, BrainFlowError, BrainFlowInputParams
except ImportError:
    raise MissingToolError("BrainFlow is not installed; install it with: pip install 'neurofix[brainflow]'") from None

log = logging.getLogger(__name__)

SILENCE_S = 3.0
_RAIL = 0.99
_BY_ONE_TO_255 = ("CYTON_BOARD", "CYTON_WIFI_BOARD", "SYNTHETIC_BOARD")
"""The boards whose packet numbers count every sample, modulo 256. Others count in ways of their own."""


def _board_id(text: str) -> int:
    names = {board.name.removesuffix("_BOARD").lower(): board.value for board in BoardIds}
    names["playback"] = names["playback_file"]
    key = text.strip().lower().replace("-", "_").removesuffix("_board")
    if text.strip() in map(str, names.values()):
        return int(text)
    near = ", ".join(get_close_matches(key, names, 4, 0.5) or ["cyton", "synthetic", "playback"])
    require(key in names, f"BrainFlow has no board {text!r}; it has {near} and others")
    return int(names[key])


def _settings(params: Mapping[str, str | int]) -> Any:
    settings = BrainFlowInputParams()
    for key, value in params.items():
        require(key in vars(settings), f"BrainFlow has no parameter {key!r}; it has {', '.join(vars(settings))}")
        if key == "master_board":
            value = _board_id(str(value))
        elif isinstance(getattr(settings, key), int):
            require(str(value).isdecimal(), f"BrainFlow's {key} must be a whole number, not {value!r}")
            value = int(value)
        setattr(settings, key, value)
    return settings


def from_brainflow(
    session: Session, board: str, params: Mapping[str, str | int], inputs: Sequence[str] | None
) -> Iterator[Event]:
    model = session.model
    BoardShim.disable_board_logger()
    try:
        shim = BoardShim(_board_id(board), _settings(params))
        layout = BoardShim.get_board_descr(shim.get_board_id())
    except BrainFlowError as error:
        raise InputError(
            f"BrainFlow cannot set up {board}: {error}; playback needs `params={{'master_board': 'cyton'}}` or the like"
        ) from None
    require(layout.get("eeg_channels"), f"BrainFlow's {board} has no EEG channels")
    require(
        layout["sampling_rate"] == model.integer.sfreq_hz,
        f"the model is for {model.integer.sfreq_hz:g} Hz, and {board} gives {layout['sampling_rate']}; train it on "
        "recordings of this amplifier",
    )
    if inputs is None:
        wired = inputs_by_own_names(model, [name for name in layout.get("eeg_names", "").split(",") if name], board)
        places = ", ".join(f"{name} on input {n + 1}" for name, n in zip(model.channel_names, wired, strict=True))
        log.info("taking %s, as BrainFlow names them; `inputs=` overrules that", places)
    else:
        wired = inputs_named(model, inputs, len(layout["eeg_channels"]))
    counted = BoardIds(shim.get_board_id()).name in _BY_ONE_TO_255
    decoder = _Decoder(
        session, [layout["eeg_channels"][n] for n in wired], layout["package_num_channel"] if counted else None
    )
    try:
        _connect(shim)
    except BrainFlowError as error:
        raise InputError(f"BrainFlow cannot open {board}: {error}; check the device, and `params=`") from None
    return _follow(session, shim, decoder)


def _connect(shim: Any) -> None:
    _disconnect(shim)
    shim.prepare_session()
    shim.start_stream()


def _disconnect(shim: Any) -> None:
    with suppress(BrainFlowError):
        shim.release_session()


def _follow(session: Session, shim: Any, decoder: "_Decoder") -> Iterator[Event]:
    heard_at = time.monotonic()
    is_file = shim.board_id == BoardIds.PLAYBACK_FILE_BOARD.value
    try:
        while not session.over:
            time.sleep(0.02)
            with suppress(BrainFlowError):
                if (data := shim.get_board_data()).size:
                    heard_at = time.monotonic()
                    yield from decoder.take(data)
            if time.monotonic() - heard_at <= SILENCE_S:
                continue
            if is_file:
                return
            yield from session.notice("the amplifier gives no samples; trying to reach it again")
            with suppress(BrainFlowError):
                _connect(shim)
                session.counts["reconnections"] += 1
                decoder.restart(round((time.monotonic() - heard_at) * session.model.integer.sfreq_hz))
                heard_at = time.monotonic()
            time.sleep(0.5)
    finally:
        _disconnect(shim)


class _Decoder:
    """As a board's main loop: it starts from rest after a gap, and doubts every window that holds a railed sample."""

    def __init__(self, session: Session, rows: list[int], counter_row: int | None) -> None:
        self._session, self._rows, self._counter_row = session, rows, counter_row
        self._frame = 0
        self._railed_at = np.full(len(rows), -(2**62))
        self.restart(0)

    def restart(self, lost: int) -> None:
        self._session.counts["lost_frames"] += lost
        self._frame += lost
        self._stream = self._session.model.stream()
        self._last_count: int | None = None
        self._waiting: list[Array] = []

    def take(self, data: Array) -> Iterator[Event]:
        """`data` is BrainFlow's, with EEG in microvolts."""
        gaps = np.zeros(data.shape[1], int)
        if self._counter_row is not None:
            numbers = data[self._counter_row].astype(int)
            gaps = (
                np.diff(numbers, prepend=numbers[0] - 1 if self._last_count is None else self._last_count) - 1
            ) % 256
        for column, gap in zip(data[self._rows].T, gaps.tolist(), strict=True):
            whole = bool(np.isfinite(column).all())
            if gap or not whole:
                self.restart(gap + (not whole))
                yield from self._session.notice("samples were lost, so the decoder starts again from rest")
            if whole and not self._session.over:
                yield from self._decode(column)
        self._last_count = None if self._counter_row is None else int(data[self._counter_row, -1])

    def _decode(self, microvolts: Array) -> Iterator[Event]:
        model = self._session.model
        self._frame += 1
        self._railed_at[np.abs(microvolts) * 1e-6 >= _RAIL * model.full_scale_v] = self._frame
        self._waiting.append(microvolts)
        stream = self._stream
        if stream.samples + len(self._waiting) < model.integer.trial_samples + stream.decisions * stream.hop:
            return
        trace = stream.push(model.to_counts(np.transpose(self._waiting) * 1e-6))
        self._waiting = []
        recent = self._frame - self._railed_at < model.integer.trial_samples
        railed = [name for name, was in zip(model.channel_names, recent, strict=True) if was]
        yield self._session.decision(self._frame, int(trace.decisions[0]), trace.scores[0].tolist(), railed)
