"""Compiles an export's C for this computer, and runs it in a process of its own."""

import shutil
import subprocess
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from neurofix.firmware.objects import cached_object
from neurofix.fixedpoint.model import SATURATION_SITES, IntegerModel
from neurofix.fixedpoint.reference import Trace, as_counts

_COMPILE_S = 300


class FirmwareError(Exception):
    """The C did not compile, crashed, hung, or wrote nonsense."""


def model_flags(name: str) -> list[str]:
    """Compiler flags that let one program serve any model, as `MODEL_HEADER`, `MODEL`, `PROGRAM` and `MACRO(HOP)`."""
    macros = {"MODEL_HEADER": f'"{name}_model.h"', "MODEL": f"{name}_model", "PROGRAM": f"{name}_program"}
    return [*(f"-D{macro}={value}" for macro, value in macros.items()), f"-DMACRO(x)={name.upper()}_##x"]


class HostBuild:
    """The C files in `folder`, as they are on disk, compiled in `work_dir`."""

    def __init__(self, folder: Path, work_dir: Path, flags: Sequence[str] = ()) -> None:
        self.work_dir = work_dir.resolve()
        cc = ["cc"] if shutil.which("cc") else [sys.executable, "-m", "ziglang", "cc"]
        self._cc = [*cc, "-std=c99", "-O1", *flags, f"-I{folder.resolve()}", f"-I{self.work_dir}"]
        call = partial(self.call, failure="does not compile", timeout_s=_COMPILE_S)
        version = call([*cc, "--version"])
        self._objects = [cached_object(self._cc, version, path, call) for path in sorted(folder.resolve().glob("*.c"))]

    def link(self, main: Path, flags: Sequence[str] = (), *, with_runtime: bool = True) -> str:
        """The program's path."""
        command = [*self._cc, *flags, str(main), *self._objects * with_runtime, "-o", main.stem]
        self.call(command, "does not compile", _COMPILE_S)
        return str(self.work_dir / main.stem)

    def call(self, command: list[str], failure: str, timeout_s: float) -> str:
        try:
            done = subprocess.run(
                command, cwd=self.work_dir, capture_output=True, text=True, errors="replace", timeout=timeout_s
            )
        except subprocess.TimeoutExpired:
            raise FirmwareError(f"the C hangs: it was stopped after {timeout_s:.0f} s") from None
        if done.returncode:
            lines = [line for line in done.stderr.splitlines() if "error" in line.lower() or "undefined" in line]
            raise FirmwareError(f"the C {failure}: {lines[0] if lines else f'exit status {done.returncode}'}")
        return done.stdout


class NativeBuild(HostBuild):
    """A decoder's files, with a program around them that runs trials and streams."""

    def __init__(
        self, folder: Path, model: IntegerModel, work_dir: Path, *, name: str = "neurofix", flags: Sequence[str] = ()
    ) -> None:
        super().__init__(folder, work_dir, flags)
        self._model, self._flags = model, model_flags(name)
        self._program = self.link(Path(__file__).with_name("native_main.c"), self._flags)

    def _timeout_s(self, frames: int) -> float:
        return 10 + 2e-6 * frames * len(self._model.lanes) * (10 + len(self._model.channels))

    @property
    def program_timeout_s(self) -> float:
        """For a short program, which decodes a few trials."""
        return self._timeout_s(50 * self._model.trial_samples)

    def run_program(self, main: Path, flags: Sequence[str] = (), *, with_runtime: bool = True) -> str:
        """Build a short program against these files, with `model_flags`, and return what it prints."""
        program = self.link(main, [*self._flags, *flags], with_runtime=with_runtime)
        return self.call([program], "crashed", self.program_timeout_s)

    def run_trials(self, counts: ArrayLike, *, adapt: int = 0, chunk: int = 50) -> Trace:
        """As the reference's `run_trials`, pushed in pieces of 1 to `chunk` frames."""
        return self._run(counts, 0, adapt, chunk)

    def run_stream(self, counts: ArrayLike, *, hop: int | None = None, adapt: int = 0, chunk: int = 50) -> Trace:
        """As one push of (channels, samples) into the reference's `Stream`."""
        return self._run(np.asarray(counts)[None], hop or self._model.hop, adapt, chunk)

    def _run(self, counts: ArrayLike, hop: int, adapt: int, chunk: int) -> Trace:
        model, signals = self._model, as_counts(counts)
        given, written = self.work_dir / "counts", self.work_dir / "values"
        head = np.array([hop, adapt, chunk, signals.shape[2]], np.uint32)
        given.write_bytes(head.tobytes() + signals.transpose(0, 2, 1).tobytes())
        timeout_s = self._timeout_s(len(signals) * signals.shape[2])
        self.call([self._program, str(given), str(written)], "crashed", timeout_s)
        values = np.fromfile(written, np.int64)
        ends = np.cumsum([model.n_raw, model.n_features, model.n_scores])
        widths = len(model.lanes), int(ends[-1]) + 1, len(SATURATION_SITES)
        records, at = [[values[:0]] for _ in widths], 0
        try:
            while at < len(values):
                kind, rows = values[at : at + 2].tolist()
                start, at = at + 2, at + 2 + max(0, rows) * widths[kind]
                records[kind].append(values[start:at])
            lanes, decided, saturations = (
                np.concatenate(r).reshape(-1, w) for r, w in zip(records, widths, strict=True)
            )
            samples = lanes.astype(np.int32).reshape(len(signals), signals.shape[2], -1).transpose(0, 2, 1)
        except (ValueError, IndexError):
            raise FirmwareError("the C has other numbers of lanes, features or scores than the model") from None
        raw, features, scores, decisions = np.split(decided, ends, axis=1)
        return Trace(samples, raw, features, scores, decisions[:, 0], saturations)
