"""A reader who follows the manual in a scratch folder. Each method runs the code blocks of its language."""

import io
import re
import shlex
import subprocess
import tomllib
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

import numpy as np
import yaml

import neurofix
from neurofix.cli import main
from neurofix.devices.building import simulated_board
from tests.firmware.test_runtime import STRICT

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PORT = "/dev/ttyUSB1"
_COMMAND = re.compile(r"^\s*(\$ )?(neurofix|make|pip|python|\.venv\S*) [a-z-]", re.MULTILINE)


class Reader:
    """`real` says that `physionet:N` is the real EEG, so that the figures of an `output` block must hold too."""

    def __init__(self, folder, *, real):
        self.folder, self.real = folder, real
        self.names_after, self.stack = {}, ExitStack()
        # Short trials, so that a simulated board gets through them quickly.
        for seed, (day, n_trials) in enumerate({"day1": 40, "day2": 4}.items()):
            trials = neurofix.synthetic_trials(seed=seed, n_trials=n_trials, ch_names=("C3", "Cz", "C4"))
            (folder / day).mkdir()
            arrays = {"X": trials.X[..., 200:300], "y": trials.y, "sfreq": 250, "ch_names": trials.ch_names}
            np.savez(folder / day / "trials.npz", **arrays)

    def follow(self, page, after=None):
        """Each page runs once, however many go on from it. Those get its files and its Python names."""
        if page in self.names_after:
            return
        if after:
            self.follow(after)
        self.names = dict(self.names_after.get(after, {}))
        with self.stack:
            for language, code in BLOCK.findall(page.read_text()):
                getattr(self, language)(code)
        self.names_after[page] = self.names

    def sh(self, code):
        for line in code.replace("\\\n", " ").splitlines():
            self._command(shlex.split(line, comments=True))

    def _command(self, words):
        match words:
            case ["neurofix" | ".venv/bin/neurofix", *arguments]:
                arguments = [self._simulated_port() if word == PORT else word for word in arguments]
                with redirect_stdout(io.StringIO()) as printed:
                    assert main(arguments) == 0, f"{shlex.join(words)}\n{printed.getvalue()}"
                self.printed, self.last = printed.getvalue(), words
            case ["make", "demo"]:
                self.sh(_recipe("demo"))
            case ["make", "-C", *_]:
                assert "PASSED" in subprocess.check_output([*words, "CFLAGS=-O0"], text=True)
            # These three set up the very environment that this test runs in.
            case ["make", "test"]:
                assert "pytest" in _recipe("test")
            case ["source", script]:
                assert _recipe("demo").startswith(str(Path(script).parent))
            case ["pip", "install", "-e", project]:
                extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
                assert re.fullmatch(r"\.\[(\w+)\]", project)[1] in extras
            case _:
                raise AssertionError(f"no rule runs {shlex.join(words)}")

    def _simulated_port(self):
        self.stack.close()
        vectors = neurofix.load("board/export/model.json").vectors
        return self.stack.enter_context(simulated_board(Path("board")).served(np.hstack(list(vectors))))[0]

    def output(self, code):
        """Lines that the command before it prints."""
        masked = (lambda text: text) if self.real else lambda text: re.sub(r"\d[\d,.]*", "0", text)
        assert set(masked(code).splitlines()) <= set(masked(self.printed).splitlines()), self.printed

    def python(self, code):
        exec(code, self.names)

    def toml(self, code):
        """It is saved under the name in its first line, for a later command."""
        Path(re.match(r"# (\S+\.toml)\n", code)[1]).write_text(code)

    def c(self, code):
        """It is linked with the tutorial's export."""
        Path("example.c").write_text(f"{code}\nint main(void) {{ return 0; }}\n")
        subprocess.run(["make", "-sC", "export", "library", "CFLAGS=-O0"], check=True)
        command = ["cc", "-std=c99", *STRICT, "-Iexport/firmware", "example.c", "export/build/libneurofix.a"]
        subprocess.run(command, check=True)

    def yaml(self, code):
        """A workflow's own command is the one that was run just before it."""
        (job,) = yaml.safe_load(code)["jobs"].values()
        assert [step["run"] for step in job["steps"] if "run" in step][-1] == shlex.join(self.last)

    def text(self, code):
        """A diagram or a signature, in which no command may hide."""
        assert not _COMMAND.search(code), code


def _recipe(goal):
    """What `make` would run for it, once all is installed."""
    installed = ["-o", ".venv/installed", "-o", ".venv/installed-dev"]
    return subprocess.check_output(["make", "--no-print-directory", "-n", *installed, goal], cwd=ROOT, text=True)
