"""The steps that join the subpackages: quantize, export and verify."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from neurofix.fixedpoint import storage
from neurofix.fixedpoint.errors import InputError, require
from neurofix.host import quantizing
from neurofix.host.model import Model, load
from neurofix.host.outputs import replace_folder
from neurofix.host.reading import typical_amplitude

if TYPE_CHECKING:
    from neurofix.sim.verification import Verification

MODEL_FILE = "model.json"


def quantize(
    pipeline: Any,
    X: ArrayLike,
    *,
    input_bits: int | None = None,
    full_scale: float | None = None,
    bits: Mapping[str, int] | None = None,
    max_loss: float | None = None,
    hop_s: float = 0.1,
    **signal: Any,
) -> Model:
    """Turn a fitted recipe, your own fitted scikit-learn pipeline, or a `Model`, into a fixed-point `Model`.

    `X` holds the calibration trials, (trials, channels, samples) in volts. The ADC has `input_bits` (default 24) and
    spans +-`full_scale` volts (default: four times the peak of `X`). `bits` sets word lengths by name, such as
    `{"state": 24}`. With `max_loss`, in points of accuracy, the others are narrowed as far as that allows. A stream
    decides every `hop_s` seconds.

    For your own pipeline, `signal` says how its input was made from `X`: `sfreq`, and `band=(low, high)`, `sos` or
    `filtered=True`; optionally `ch_names`, `window` and `tmin`.
    """
    if isinstance(pipeline, Model):
        require(not signal, f"a model already knows its signal, so it takes no {', '.join(signal)}")
        source = pipeline
    else:
        from neurofix.host.training import lower

        source = Model(lower(pipeline, X=X, **signal))
    model = quantizing.quantize(
        source.decoder, X, input_bits=input_bits, full_scale=full_scale, bits=bits, max_loss=max_loss, hop_s=hop_s
    )
    model.data_options = source.data_options
    model.amplitude_v = typical_amplitude(model.arrange(X)[:, model.channels, model.decoder.timing.span(2**62)])
    return model


def export_contents(model: Model, *, name: str | None = None) -> dict[str, str | bytes]:
    from neurofix.sim.export import export_files

    options = {} if name is None else {"name": name}
    return {**export_files(model.integer, model.vectors, **options), MODEL_FILE: model.to_json()}


def export(model: Model, out: str | os.PathLike[str], *, name: str | None = None) -> Path:
    """Write RTL, firmware and test vectors into the folder `out`. `name` prefixes the model's C symbols."""
    require(isinstance(model, Model), f"export takes the model that quantize returns, not a {type(model).__name__}")
    replace_folder(Path(out), export_contents(model, name=name))
    return Path(out)


def verify(directory: str | os.PathLike[str], X: ArrayLike | None = None, **options: Any) -> "Verification":
    """Check the files in an export against the reference, on its own vectors and on trials `X` in volts.

    The result has `passed`. `options` are those of `neurofix.sim.verification.verify`, such as `simulator`.
    """
    counts = None if X is None else load(Path(directory) / MODEL_FILE).counts(X)
    return verify_counts(Path(directory), counts, **options)


def verify_counts(directory: Path, counts: ArrayLike | None, **options: Any) -> "Verification":
    """As `verify`, on ADC counts. An export's model file, which the simulators do not read, must be the one tested."""
    from neurofix.sim import verification
    from neurofix.sim.export import INTEGER_MODEL
    from neurofix.sim.results import Check

    result = verification.verify(directory, counts, **options)
    if result.passed and (directory / MODEL_FILE).exists():
        try:
            same = load(directory / MODEL_FILE).quantized == storage.loads((directory / INTEGER_MODEL).read_bytes())
            require(same, f"{MODEL_FILE} is not the model that this export was made from; export it again")
        except InputError as error:
            result.checks.append(Check("model file", f"model file: {error}"))
    return result
