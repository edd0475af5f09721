"""From a float decoder to the integer model."""

import logging
import math
from collections.abc import Mapping
from typing import TypedDict

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.records import WIDTH_LIMITS, WordLengths
from neurofix.host import execute
from neurofix.host.adc import adc_named
from neurofix.host.confidence import NOT_CALIBRATED
from neurofix.host.counts import to_counts
from neurofix.host.decoder import Decoder
from neurofix.host.defaults import DEFAULT_HOP_S
from neurofix.host.model import Model
from neurofix.host.quantizing.cascade import FilterError
from neurofix.host.quantizing.convert import Calibration, convert, filter_cure
from neurofix.host.quantizing.search import search
from neurofix.host.stages.fft import with_transform

_log = logging.getLogger(__name__)
_FEW_DECIDED = 0.1
KEPT_TRIALS = 8
"""Calibration trials that a model keeps, as its export's test vectors."""


class QuantizeOptions(TypedDict, total=False):
    """The keywords of `quantize`, for the steps that pass them on."""

    input_bits: int | None
    full_scale: float | None
    bits: Mapping[str, int] | None
    max_loss: float | None
    hop_s: float | None
    adc: str | None
    reject: float | None
    spectrum: str | None


def quantize(
    decoder: Decoder,
    X: ArrayLike,
    *,
    input_bits: int | None = None,
    full_scale: float | None = None,
    bits: Mapping[str, int] | None = None,
    max_loss: float | None = None,
    hop_s: float | None = None,
    adc: str | None = None,
    reject: float | None = None,
    spectrum: str | None = None,
) -> Model:
    """Quantize `decoder`, calibrated on trials `X` in volts. `neurofix.quantize` describes the options."""
    chosen = dict(bits or {})
    if adc is not None:
        adc, adc_bits, adc_scale_v = adc_named(adc)
        require(
            {input_bits, chosen.get("input")} <= {None, adc_bits} and full_scale in (None, adc_scale_v),
            f"the ADC {adc} has {adc_bits} bits and a full scale of {adc_scale_v:g} V; give no other beside it",
        )
        input_bits, full_scale = adc_bits, adc_scale_v
    if input_bits is not None:
        require(chosen.setdefault("input", input_bits) == input_bits, "the input width is set twice, differently")
    for name, width in chosen.items():
        require(name in WIDTH_LIMITS, f"there is no word length {name!r}; there are {', '.join(WIDTH_LIMITS)}")
        require(isinstance(width, int | np.integer), f"the {name} width must be a whole number, not {width!r}")
    require(max_loss is None or 0 <= max_loss < math.inf, f"`max_loss=` must be 0 points or more, not {max_loss}")
    require(reject is None or 0 <= reject < 1, f"`reject=` must be a probability from 0 to below 1, not {reject}")
    require(not reject or decoder.confidence, NOT_CALIBRATED)
    widths = WordLengths(**{name: int(width) for name, width in chosen.items()})
    calibration = Calibration(decoder, X, full_scale_v=full_scale, hop_s=DEFAULT_HOP_S if hop_s is None else hop_s)
    extractors = tuple(with_transform(stage, spectrum or "auto") for stage in calibration.decoder.extractors)
    calibration.decoder = replace(calibration.decoder, extractors=extractors)
    try:
        integer = convert(calibration, widths)
    except FilterError as error:
        raise FilterError(f"{error}; {filter_cure(calibration, widths)}") from None
    if max_loss is not None:
        integer = search(calibration, integer, [n for n in WIDTH_LIMITS if n not in {"input", *chosen}], max_loss)
    kept = np.unique(np.linspace(0, len(calibration.X) - 1, KEPT_TRIALS).astype(int))
    model = Model(
        calibration.decoder,
        integer,
        vectors=to_counts(calibration.signals[kept], integer),
        full_scale_given=full_scale is not None,
        adc=adc,
        reject=float(reject) if reject else None,
    )
    if (lead := model.least_lead) > 0:
        least_leads = (min(math.ceil(lead / unit), (1 << 62) - 1) for unit in model.score_units)
        model.quantized = replace(integer, least_leads=tuple(least_leads))
        decided = np.mean(execute.decide(integer.nodes, len(decoder.classes), calibration.scores, lead) >= 0)
        if decided < _FEW_DECIDED:
            _log.warning(
                "only %.0f%% of the calibration trials reach a confidence of %g; lower `reject=`", 100 * decided, reject
            )
    return model
