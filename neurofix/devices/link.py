"""A board at the other end of a serial port."""

import os
import termios
import time
from collections import deque
from types import TracebackType
from typing import Self

import serial

from neurofix.firmware.board import protocol
from neurofix.firmware.board.protocol import Kind, Message, State
from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.hdl.board.system import BAUD


class Unplugged(InputError):
    """The port cannot be opened, or has gone."""


class Link:
    """It opens the port on first use, and again after `Unplugged`."""

    def __init__(self, port: str, model: IntegerModel) -> None:
        self.port, self._model_id = port, protocol.model_id(model)
        self.reader = protocol.Reader(protocol.most_words_out(model))
        self._serial: serial.Serial | None = None
        self._waiting: deque[Message] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close()

    def close(self) -> None:
        if self._serial:
            self._serial.close()
        self._serial = None

    def _exchange(self, data: bytes | None) -> bytes:
        """Writes `data`, or with None reads what comes within a moment."""
        try:
            self._serial = self._serial or serial.Serial(self.port, BAUD, timeout=0.05, write_timeout=10)
            if data is None:
                return bytes(self._serial.read(max(1, self._serial.in_waiting)))
            self._serial.write(data)
            return b""
        except (OSError, termios.error) as error:
            self.close()
            cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else "it has gone"
            raise Unplugged(f"cannot use the port {self.port}: {cause}; check the cable and the port's name") from None

    def send(self, kind: Kind, words: tuple[int, ...] = ()) -> None:
        self._exchange(bytes(Message(kind, words)))

    def receive(self, kinds: tuple[Kind, ...], timeout_s: float) -> Message | None:
        """The next message of one of these kinds. Others are passed over."""
        deadline = time.monotonic() + timeout_s
        while True:
            while self._waiting:
                if (message := self._waiting.popleft()).kind in kinds:
                    return message
            if time.monotonic() > deadline:
                return None
            self._waiting += self.reader.feed(self._exchange(None))

    def state_in(self, message: Message) -> State:
        """Raises `InputError` unless the board has this link's model."""
        require(message.words[0] == protocol.VERSION, f"the board on {self.port} is from a later neurofix; upgrade it")
        state = State.of(message.words)
        require(
            state.model_id == self._model_id,
            f"the board on {self.port} has another model; flash the firmware that `neurofix build` makes of this one",
        )
        return state

    def silence(self) -> InputError:
        return InputError(f"no board answers on {self.port}; flash both files of `neurofix build`, and check the port")
