"""The messages between a board and neurofix, on the UART. `link.c` is the other end, and gets its constants from here.

A message is `SYNC`, its kind, the number of 32-bit words in two bytes, those words, and the CRC-32 of all but `SYNC`.
Every number has its low byte first. Outside a message the board takes the one-letter commands of OpenBCI's Cyton.
"""

import json
import struct
import zlib
from collections.abc import Iterable, Iterator
from enum import IntEnum, IntFlag
from typing import NamedTuple

from neurofix.fixedpoint import sealing
from neurofix.fixedpoint.model import IntegerModel

SYNC = 0xFA
VERSION = 1
MOST_WORDS_IN = 120
"""In a message to the board, so that it fits the UART's queue."""


class Kind(IntEnum):
    IDENTIFY = 1
    """To the board, which answers with `STATE`."""
    LISTEN = 2
    """The same, and from then on it sends each `DECISION`, and its `STATE` while there is none."""
    TRIAL = 3
    """It stops decoding the ADC, starts a trial, and answers with `TAKEN`. Five seconds of silence end that."""
    FRAMES = 4
    """Whole frames of the trial. It answers with `TAKEN`, or with `RESULT` after the last."""
    STATE = 0x41
    DECISION = 0x42
    TAKEN = 0x43
    RESULT = 0x44
    """Cycles, the lanes' digest, the raw values, features, scores, decision and saturations, and the driver's fault."""


class Trouble(IntFlag):
    NO_ADC = 1
    SELF_TEST = 2
    COPROCESSOR = 4
    """The decoder runs without it."""
    LOST_FRAME = 8
    """Until the first decision after it. The decoder starts again from rest."""
    RAILED = 16


class Message(NamedTuple):
    kind: int
    words: tuple[int, ...] = ()

    def __bytes__(self) -> bytes:
        body = struct.pack(f"<BH{len(self.words)}I", self.kind, len(self.words), *(w & 0xFFFFFFFF for w in self.words))
        return bytes([SYNC]) + body + zlib.crc32(body).to_bytes(4, "little")


class State(NamedTuple):
    version: int
    model_id: int
    clock_hz: int
    trouble: Trouble
    lost_frames: int
    failed_stage: str
    """Of the power-on test; empty if it passed."""

    @classmethod
    def of(cls, words: tuple[int, ...]) -> "State":
        stage = struct.pack("<4I", *words[5:9]).rstrip(b"\0").decode(errors="replace")
        return cls(words[0], words[1], words[2], Trouble(words[3]), words[4], stage)


class Decision(NamedTuple):
    number: int
    """Since power-on, from 0."""
    frame: int
    """The frames so far, lost ones included."""
    decision: int
    trouble: Trouble
    railed: int
    """A bit for each of the model's channels that reached the ADC's limit within this window or its lead-in."""
    lost_frames: int
    scores: tuple[int, ...]

    @classmethod
    def of(cls, words: tuple[int, ...]) -> "Decision":
        packed = struct.pack(f"<{len(words)}I", *words)
        number, frame, decision, trouble, railed, lost, *scores = struct.unpack(
            f"<IIiIII{len(words) // 2 - 3}q", packed
        )
        return cls(number, frame, decision, Trouble(trouble), railed, lost, tuple(scores))


def model_id(model: IntegerModel) -> int:
    """Tells one integer model from another. It goes by the values, not by the format of their file."""
    return zlib.crc32(json.dumps(_without_empty(sealing.plain(model)), sort_keys=True).encode())


def _without_empty(value: object) -> object:
    """A later release may add keys, but they are empty for a model of this one."""
    if isinstance(value, dict):
        return {key: _without_empty(item) for key, item in value.items() if item}
    return list(map(_without_empty, value)) if isinstance(value, list | tuple) else value


class Reader:
    """Finds the messages in bytes that may be garbled. `garbled` counts the bytes that were part of none."""

    def __init__(self, most_words: int) -> None:
        self._most_words, self._bytes = most_words, bytearray()
        self.garbled = 0

    def feed(self, data: Iterable[int]) -> Iterator[Message]:
        held = self._bytes
        held.extend(data)
        while len(held) >= 8:
            count = int.from_bytes(held[2:4], "little")
            end = 4 + 4 * count
            if held[0] == SYNC and held[1] >= Kind.STATE and count <= self._most_words:
                if len(held) < end + 4:
                    return
                if zlib.crc32(held[1:end]) == int.from_bytes(held[end : end + 4], "little"):
                    message = Message(held[1], struct.unpack(f"<{count}I", held[4:end]))
                    del held[: end + 4]
                    yield message
                    continue
            del held[0]
            self.garbled += 1


def most_words_out(model: IntegerModel) -> int:
    """In a message from a board with this model."""
    return 16 + 2 * (model.n_raw + model.n_scores) + model.n_features
