"""The steps that join the subpackages: quantize, export and verify."""

import dataclasses
import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from neurofix.fixedpoint import storage
from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.primitives import Array
from neurofix.host import quantizing
from neurofix.host.adc import GUESSED_SCALE
from neurofix.host.arrays import TrialsLike
from neurofix.host.layout import amplitude_read, arranged
from neurofix.host.model import Model, load
from neurofix.host.outputs import replace_folder
from neurofix.host.quantizing import KEPT_TRIALS
from neurofix.host.reading.units import UNITS, USUAL_EEG_V, format_volts
from neurofix.host.trial_units import nearest_unit, unit_named, unit_taken
from neurofix.spelling import as_flags

if TYPE_CHECKING:
    from neurofix.sim.verification import Verification

log = logging.getLogger(__name__)

MODEL_FILE = "model.json"
_MOST_EEG_V = 1e-3
_CHECKED_TRIALS = 100
_LEAST_AGREEMENT = 0.97


class VerifyOptions(TypedDict, total=False):
    """Keywords of `verify`, for the steps that pass them on."""

    simulator: str
    max_cycles: int | None
    clock_hz: float | None
    soc_decisions: int
    fail_fast: bool


def quantize(
    pipeline: Any,
    X: TrialsLike,
    *,
    input_bits: int | None = None,
    full_scale: float | None = None,
    bits: Mapping[str, int] | None = None,
    max_loss: float | None = None,
    hop_s: float | None = None,
    adc: str | None = None,
    reject: float | None = None,
    spectrum: str | None = None,
    unit: str | None = None,
    y: ArrayLike | None = None,
    refit: bool = False,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    window: tuple[float, float] | None = None,
    tmin: float | None = None,
    band: tuple[float, float] | Sequence[tuple[float, float]] | None = None,
    sos: ArrayLike | None = None,
    filtered: bool = False,
) -> Model:
    """Turn a fitted decoder into a fixed-point model.

    The arguments from `sfreq` on are for your own pipeline. They say how its input was made from `X`, and it needs one
    of `band`, `sos` and `filtered`. A `Model` that is quantized already keeps its ADC, hop and `reject` unless they are
    given.

    Parameters
    ----------
    pipeline
        A fitted recipe, your own fitted scikit-learn pipeline, or a `Model`.
    X
        The calibration trials as the device will get them, unfiltered: (trials, channels, samples) in volts,
        `mne.Epochs` or `Trials`. Use the training data.
    input_bits
        The ADC's width, up to 24, which is the default.
    full_scale
        The ADC spans plus and minus this many volts. The default is a guess: four times the peak of `X`.
    bits
        Word lengths by name, such as `{"state": 24}`.
    max_loss
        In points of accuracy. The word lengths that `bits` leaves open are narrowed as far as it allows.
    hop_s
        Seconds between a stream's decisions; 0.1 by default.
    adc
        The front end, such as "ads1299" or "ads1299:12", which sets `input_bits` and `full_scale`.
    reject
        A probability. Below this confidence the device gives no decision; 0 always decides.
    spectrum
        "dft" or "fft": how the device computes a spectrum. The default takes the cheaper for the bins that are read.
        The feature engine serves only the DFT.
    unit
        The unit that the pipeline was fitted in, such as "uV". `X` may then be in it or in volts.
    y
        (trials,) the labels of `X`. With them, it warns if the trials are decided no better than by chance, and
        your own pipeline gets the confidence that `reject` and `Model.predict_proba` need, from three more fits.
    refit
        For your own pipeline that was fitted behind a zero-phase filter: use a clone that is fitted on `X` and `y`
        behind the causal one. `Model.refit` then has cross-validated accuracies: `zero_phase` as you had it, `kept` for
        that fit behind the causal filter, with the `agreement` of the two, and `refitted`.
    sfreq
        The sampling rate in Hz, unless `X` has one.
    ch_names
        A name for each channel that the pipeline reads. The default is those of `X`, or else ch1, ch2, ...
    window
        The start and end of what the pipeline reads, in seconds after the cue. The default is the whole trial.
    tmin
        The time of a trial's first sample, in seconds after the cue. The default is that of `X`, or else 0.
    band
        The edges in Hz of the band-pass before the pipeline, for a causal Butterworth filter of order 4. For
        a filter bank, a list of them.
    sos
        (sections, 6) that filter itself, as SciPy's second-order sections. For a filter bank, a list of them.
    filtered
        The device's input, and so `X`, is band-passed already.

    Returns
    -------
    Model
        It holds the float decoder and its integer twin.
    """
    from neurofix.host.importing.learned import check_decisions
    from neurofix.host.importing.lowering import lower
    from neurofix.host.importing.own_input import Signal
    from neurofix.host.importing.refitting import calibrated, refitted
    from neurofix.host.training.features import is_recipe

    unit = None if unit is None else unit_named(unit)
    signal = Signal(sfreq, ch_names, window, tmin, band, sos, filtered)
    own = not isinstance(pipeline, Model) and not is_recipe(pipeline)
    require(own or not refit, "only your own pipeline can be refitted; a recipe's filters are causal already")
    if isinstance(pipeline, Model):
        given = [name for name, value in signal._asdict().items() if value is not Signal._field_defaults[name]]
        require(not given, f"a model already knows its signal, so it takes no {', '.join(given)}")
        require(unit in (None, pipeline.unit), f"the model was fitted in {pipeline.unit}, not in {unit}")
        source, trials = pipeline, pipeline.arrange(X)
    else:
        signal = signal._replace(unit=unit or "V")
        pipeline, found = refitted(pipeline, signal, X, y) if refit else (pipeline, None)
        source = Model(lower(pipeline, X=X, **signal._asdict()), unit=signal.unit, refit=found)
        trials = _in_volts(source, arranged(source.decoder, X))
        if own and y is not None:
            source.decoder = calibrated(source.decoder, pipeline, signal, trials, y)
    if old := source.quantized:
        hop_s = old.hop / old.sfreq_hz if hop_s is None else hop_s
        width = (bits or {}).get("input", input_bits)
        if adc is None and width is None and full_scale is None:
            adc = source.adc
        if adc is None:
            input_bits = old.bits.input if width is None else input_bits
            full_scale = source.full_scale_v if full_scale is None and source.full_scale_given else full_scale
    model = quantizing.quantize(
        source.decoder, trials,
        input_bits=input_bits, full_scale=full_scale, adc=adc, bits=bits, max_loss=max_loss, hop_s=hop_s,
        reject=source.reject if reject is None else reject,
        spectrum=spectrum,
    )  # fmt: skip
    check_decisions(model.decoder, trials, y)
    model.data_options, model.unit, model.refit = source.data_options, source.unit, source.refit
    model.amplitude_v = amplitude_read(model.decoder, trials)
    if model.decoder.raw_transforms and max_loss is None and not bits:
        _check_fixed_point(model, trials[:: -(-len(trials) // _CHECKED_TRIALS)])
    return model


def _check_fixed_point(model: Model, trials: Array) -> None:
    """Float can hold a direction or a frequency that lies below the integers' rounding noise."""
    agreement = np.mean(model.predict(trials) == model.predict_float(trials))
    if agreement < _LEAST_AGREEMENT:
        log.warning(
            "fixed point agrees with float on only %.0f%% of the calibration trials, as the pipeline leans on very "
            'weak signal; refit it with Covariances("oas"), with a longer lag, or on the pass band alone',
            100 * agreement,
        )


def _in_volts(source: Model, trials: Array) -> Array:
    amplitude = amplitude_read(source.decoder, trials)
    taken = unit_taken(amplitude, source.unit)
    if source.unit != "V":
        log.info("took X to be in %s, as its amplitude is %.2g", taken, amplitude)
    if (seems := nearest_unit(amplitude, USUAL_EEG_V)) != taken and amplitude * UNITS[taken] > _MOST_EEG_V:
        log.warning(
            'took X to be in %s, so its amplitude is %s and the export\'s volts per count follow from that; if X is in '
            '%s, pass unit="%s"', taken, format_volts(amplitude * UNITS[taken]), seems, seems,
        )  # fmt: skip
    return trials if taken == "V" else trials * UNITS[taken]


def are_synthetic(vectors: str | None) -> bool:
    require(vectors in (None, "recorded", "synthetic"), f"unknown `vectors=` {vectors!r}; choose recorded or synthetic")
    return vectors == "synthetic"


def export_contents(
    model: Model,
    *,
    name: str | None = None,
    rtl_name: str | None = None,
    engine: str | None = None,
    vectors: str | None = None,
) -> dict[str, str | bytes]:
    from neurofix.exporter.contents import export_files
    from neurofix.exporter.selftest import synthetic_counts

    if are_synthetic(vectors):
        model = dataclasses.replace(model, vectors=synthetic_counts(model.integer, KEPT_TRIALS))
    options = {"name": name, "rtl_name": rtl_name, "engine": engine}
    names = {key: value for key, value in options.items() if value is not None}
    note = (
        as_flags(GUESSED_SCALE) if not model.full_scale_given else f"that of the ADC {model.adc}." if model.adc else ""
    )
    return {**export_files(model.integer, model.vectors, scale_note=note, **names), MODEL_FILE: model.to_json()}


def export(
    model: Model,
    out: str | os.PathLike[str],
    *,
    name: str | None = None,
    rtl_name: str | None = None,
    engine: str | None = None,
    vectors: str | None = None,
) -> Path:
    """Write a model's Verilog, C and test vectors.

    Parameters
    ----------
    model
        A quantized model.
    out
        The folder. An earlier export in it is replaced, and no other file is touched.
    name
        The prefix of the model's C symbols and files, to link several models; "neurofix" by default.
    rtl_name
        The prefix of the Verilog modules and files, to use several cores; "neurofix" by default.
    engine
        "features", the default, gives the co-processor that also keeps the features' sums. "filters" gives the core of
        half the size, and the least firmware.
    vectors
        "recorded", the default, takes a few trials of the calibration EEG as test vectors. With "synthetic" they are
        noise, also in the export's copy of the model.

    Returns
    -------
    Path
        The folder.
    """
    require(isinstance(model, Model), f"export takes the model that quantize returns, not a {type(model).__name__}")
    replace_folder(Path(out), export_contents(model, name=name, rtl_name=rtl_name, engine=engine, vectors=vectors))
    if not model.full_scale_given:
        log.warning("%s", GUESSED_SCALE)
    return Path(out)


def verify(
    directory: str | os.PathLike[str],
    X: TrialsLike | None = None,
    *,
    simulator: str = "verilator",
    max_cycles: int | None = None,
    waves: bool | Path = False,
    clock_hz: float | None = None,
    soc_decisions: int = 8,
    fail_fast: bool = False,
    port: str | None = None,
) -> "Verification":
    """Check an export's files, as they are on disk, against the reference bit for bit, and count their cycles.

    Parameters
    ----------
    directory
        The export.
    X
        Trials to try beside the export's own: (trials, channels, samples) in volts, `mne.Epochs` or `Trials`. For a
        filter's export, (channels, samples) whole counts.
    simulator
        "verilator", or "icarus", which runs the co-processor but not the SoC.
    max_cycles
        Fail if a decision takes more cycles than this with the co-processor, or a filter's frame in its core.
    waves
        A folder for VCD files, or True for `waves/` in the export.
    clock_hz
        The clock that turns cycles into time, and at which a stream must keep up. By default 150 MHz is assumed.
    soc_decisions
        How many trials run on the simulated SoC. Where a decision is long, fewer do, unless this is above 8. The C runs
        all of them on this computer.
    fail_fast
        Stop at the first check that fails.
    port
        The serial port of a board with this model. The trials then run there, in place of every simulation, and
        `directory` may also be that of `build`.

    Returns
    -------
    Verification
        A fault in the export's files raises no error, so read `passed`.
    """
    from neurofix.exporter.manifest import holds_a_filter

    counts: Any
    if port is not None:
        from neurofix.devices.replaying import export_in, verify_on_board

        folder = export_in(Path(directory))
        counts = None if X is None else load(folder / MODEL_FILE).counts(X)
        return verify_on_board(folder, counts, port, max_cycles=max_cycles)
    counts = X
    if X is not None and not holds_a_filter(Path(directory)):
        counts = load(Path(directory) / MODEL_FILE).counts(X)
    return verify_counts(
        Path(directory),
        counts,
        simulator=simulator,
        max_cycles=max_cycles,
        waves=waves,
        clock_hz=clock_hz,
        soc_decisions=soc_decisions,
        fail_fast=fail_fast,
    )


def verify_counts(
    directory: Path, counts: ArrayLike | None, *, waves: bool | Path = False, **options: Unpack[VerifyOptions]
) -> "Verification":
    """As `verify`, on ADC counts. An export's model file, which the simulators do not read, must be the one tested."""
    from neurofix.exporter.manifest import INTEGER_MODEL
    from neurofix.sim import verification
    from neurofix.sim.results import Check

    result = verification.verify(directory, counts, waves=waves, **options)
    if result.passed and (directory / MODEL_FILE).exists() and (directory / INTEGER_MODEL).exists():
        try:
            same = load(directory / MODEL_FILE).quantized == storage.loads((directory / INTEGER_MODEL).read_bytes())
            require(same, f"{MODEL_FILE} is not the model that this export was made from; export it again")
        except InputError as error:
            result.checks.append(Check("model file", f"model file: {error}"))
    return result
