"""Decisions as they come, from a board or from any amplifier that BrainFlow knows."""

import logging
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import suppress

from neurofix.devices.events import Event, Session
from neurofix.devices.link import Link, Unplugged
from neurofix.firmware.board.protocol import Decision, Kind, State, Trouble
from neurofix.fixedpoint.errors import require
from neurofix.host.model import Model

log = logging.getLogger(__name__)

_SILENCE_S = 2.0
_TROUBLES = {
    Trouble.NO_ADC: "the board finds no ADC; check the ADC's wiring and power",
    Trouble.COPROCESSOR: "the board runs without its co-processor; flash the bitstream of this build too",
    Trouble.LOST_FRAME: "the board lost a frame, and starts again from rest",
    Trouble.RAILED: "an electrode is railed; check its contact",
}


def live(
    model: Model,
    *,
    port: str | None = None,
    brainflow: str | int | None = None,
    params: Mapping[str, str | int] | None = None,
    inputs: Sequence[str] | None = None,
    seconds: float | None = None,
    decisions: int | None = None,
) -> Generator[Event, None, None]:
    """Follow a device's decisions as they come. It goes on through an unplugged cable and garbled bytes.

    Parameters
    ----------
    model
        A quantized model.
    port
        The serial port of a board that has this model, such as "/dev/ttyUSB1".
    brainflow
        Or a BrainFlow board, by name ("cyton", "synthetic") or number. The integer model then runs on this computer.
        It needs the `brainflow` extra.
    params
        Fields of BrainFlow's `BrainFlowInputParams`, such as `{"serial_port": "/dev/ttyUSB0"}`.
    inputs
        The electrode on each of the BrainFlow board's inputs in turn, with "-" for none. By default, BrainFlow's names.
    seconds, decisions
        Stop after so many. By default it goes on until it is closed or interrupted.

    Returns
    -------
    generator
        Of dictionaries. A decision has `time_s`, `decision` (None if there is none), `confidence`, `probabilities`,
        `railed` and `lost_frames`. Trouble comes as `notice`. The last has `summary`, which counts what was lost.
    """
    require((port is None) != (brainflow is None), "name the device with `port=` or with `brainflow=`, but not both")
    require(port is None or not (params or inputs), "`params=` and `inputs=` are for BrainFlow; a board has its own")
    require(all(limit is None or limit > 0 for limit in (seconds, decisions)), "a limit must be above 0")
    session = Session(model, seconds=seconds, decisions=decisions)
    if port is not None:
        source = _from_board(session, port)
    else:
        from neurofix.devices.amplifiers import from_brainflow

        source = from_brainflow(session, str(brainflow), params or {}, inputs)
    return _summed_up(session, source)


def _summed_up(session: Session, source: Iterator[Event]) -> Generator[Event, None, None]:
    with suppress(KeyboardInterrupt):
        yield from source
    yield {"summary": session.counts}


def _from_board(session: Session, port: str) -> Iterator[Event]:
    with Link(port, session.model.integer) as link:
        link.send(Kind.LISTEN)
        follower, plugged, heard_at, asked = _Follower(session), True, time.monotonic(), 0
        while not session.over:
            try:
                message = link.receive((Kind.STATE, Kind.DECISION), 0.1)
                if not plugged:
                    session.counts["reconnections"] += 1
                    plugged, heard_at = True, 0
                if message is None and time.monotonic() - heard_at > _SILENCE_S:
                    # It may have been reset, or be another board by now.
                    link.send(Kind.LISTEN)
                    heard_at, asked = time.monotonic(), asked + 1
                    if asked == 3:
                        log.warning("%s; still trying", link.silence())
            except Unplugged:
                plugged, follower.known = False, False
                yield from session.notice(f"the port {port} has gone; waiting for it")
                time.sleep(0.2)
                continue
            finally:
                session.counts["garbled_bytes"] = link.reader.garbled
            if message and message.kind == Kind.STATE:
                heard_at, asked = time.monotonic(), 0
                yield from follower.take_state(link.state_in(message))
            elif message and follower.known:
                heard_at = time.monotonic()
                yield follower.take_decision(Decision.of(message.words))
        if not follower.ever_known:
            raise link.silence()


class _Follower:
    """Turns a board's running counts into what was lost while it was followed."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.known = self.ever_known = False
        """The board has said that it has the right model."""
        self._number: int | None = None
        self._lost: int | None = None

    def _count_lost(self, lost_frames: int) -> None:
        self._session.counts["lost_frames"] += 0 if self._lost is None else max(0, lost_frames - self._lost)
        self._lost = lost_frames

    def take_state(self, state: State) -> list[Event]:
        require(
            not state.failed_stage,
            f"the board fails its power-on test at the stage {state.failed_stage}; build and flash it again",
        )
        self.known = self.ever_known = True
        self._count_lost(state.lost_frames)
        texts = [text for trouble, text in _TROUBLES.items() if state.trouble & trouble]
        return self._session.notice("; ".join(texts)) if texts else []

    def take_decision(self, decision: Decision) -> Event:
        session = self._session
        if self._number is not None:
            session.counts["lost_decisions"] += max(0, decision.number - self._number - 1)
        self._number = decision.number
        self._count_lost(decision.lost_frames)
        railed = [name for n, name in enumerate(session.model.channel_names) if decision.railed >> n & 1]
        return session.decision(decision.frame, decision.decision, decision.scores, railed)
