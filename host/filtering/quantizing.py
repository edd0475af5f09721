"""SciPy's sections to an `IntegerFilter`, at given word lengths or at the cheapest that reach an SNR."""

import logging
import math
from bisect import bisect_left
from collections.abc import Callable, Mapping

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from neurofix.fixedpoint.bounds import MAX_RESPONSE, settling_samples
from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.integer_filter import FILTER_WIDTHS, IntegerFilter, validate
from neurofix.fixedpoint.limits import MAX_SECTIONS
from neurofix.fixedpoint.records import WordLengths
from neurofix.fixedpoint.validation import check_widths
from neurofix.host.float_records import FloatMatrix, float_matrix
from neurofix.host.quantizing.cascade import FilterError, monic, quantize_sections
from neurofix.host.quantizing.filters import deviation, wider

log = logging.getLogger(__name__)

SETTABLE = ("coefficient", "state", "output")
"""The word lengths that a user names. The last is `WordLengths.sample`."""
SEARCH_MARGIN_DB = 0.5
"""So that the SNR holds on another stretch of the same kind of signal."""
_COEFFICIENT_WIDTHS_TRIED = 4


def as_sections(sos: ArrayLike) -> FloatMatrix:
    """A user's second-order sections, checked."""
    layout = "a row of b0, b1, b2, a0, a1, a2 for each section, as SciPy's output='sos' gives"
    try:
        rows = np.atleast_2d(np.asarray(sos).astype(float, casting="same_kind"))
    except (TypeError, ValueError):
        raise InputError(f"the sections must be real numbers: {layout}") from None
    require(rows.shape[1:] == (6,) and len(rows), f"the sections have the shape {rows.shape}; give {layout}")
    require(np.isfinite(rows).all(), "a section holds NaN or infinity")
    require(len(rows) <= MAX_SECTIONS, f"the filter has {len(rows)} sections, and may have {MAX_SECTIONS}")
    sections = monic(float_matrix(rows))
    for n, section in enumerate(sections, 1):
        stable = settling_samples(section[None]) < math.inf
        require(stable, f"section {n} is unstable. Give {layout}; CMSIS-DSP's a1 and a2 have the other sign")
    require(
        settling_samples(sections) <= MAX_RESPONSE,
        "the filter rings for millions of samples, so its ranges cannot be proved; raise its lowest edge, widen its "
        "band, or lower the sampling rate",
    )
    return float_matrix(rows / rows[:, 3:4])


def word_lengths(input_bits: int, given: Mapping[str, int] | None) -> WordLengths:
    """The widest words, but for those `given`. The output is as wide as the states unless it is set."""
    widths = named_widths(given)
    state = widths.get("state", 32)
    bits = WordLengths(
        input=input_bits, coefficient=widths.get("coefficient", 32), state=state, sample=widths.get("output", state)
    )
    least, most = FILTER_WIDTHS["sample"]
    require(least <= widths.get("output", most) <= most, f"the output width must be {least} to {most} bits")
    check_widths(bits, FILTER_WIDTHS)
    return bits


def named_widths(given: Mapping[str, int] | None) -> dict[str, int]:
    """A decoder's name for the output, `sample`, is taken too."""
    widths = {"output" if name == "sample" else name: width for name, width in (given or {}).items()}
    for name in widths:
        require(name in SETTABLE, f"a filter has no word length {name!r} to set; `bits=` takes {', '.join(SETTABLE)}")
    return widths


def _convert(sos: FloatMatrix, bits: WordLengths, frac_bits: int | None) -> IntegerFilter:
    deviation(sos, bits, takes_first_off=False)
    sections, gain = quantize_sections(sos, bits, takes_first_off=False)
    exponent, most_shift = math.floor(math.log2(gain)), bits.coefficient - 2
    finest = exponent + bits.state - bits.input - 1
    weight = round(2.0 ** (most_shift + exponent) / gain)
    integer = IntegerFilter(
        bits=bits, n_channels=1, sfreq_hz=1.0, weight=weight, sections=sections, shift=0, frac_bits=finest
    )
    if frac_bits is None:
        shift = next(n for n in range(bits.state + 1) if not replace(integer, shift=n).can_saturate)
    elif (shift := finest - frac_bits) < 0:
        raise FilterError(f"its states hold only {finest} fraction bits, not {frac_bits}")
    if shift > most_shift:
        raise FilterError(f"its output needs a shift of {shift} bits, more than its coefficients can make")
    return replace(integer, shift=shift, frac_bits=finest - shift)


def _attempt(sos: FloatMatrix, bits: WordLengths, frac_bits: int | None) -> IntegerFilter | None:
    try:
        return _convert(sos, bits, frac_bits)
    except FilterError:
        return None


def quantize_filter(
    sos: FloatMatrix, bits: WordLengths, *, frac_bits: int | None = None, n_channels: int = 1, sfreq_hz: float = 1.0
) -> IntegerFilter:
    """Without `frac_bits`, the output has as many as leave room for any input. A refusal names widths that would do."""
    try:
        integer = replace(_convert(sos, bits, frac_bits), n_channels=n_channels, sfreq_hz=float(sfreq_hz))
    except FilterError as error:
        fit = next((candidate for candidate in wider(bits) if _attempt(sos, candidate, frac_bits)), None)
        cure = "raise its lowest edge, or lower the sampling rate" if frac_bits is None else "change `frac_bits=`"
        if fit:
            cure = f'`bits={{"coefficient": {fit.coefficient}, "state": {fit.state}}}` would do'
        widths = f"coefficient={bits.coefficient},state={bits.state}"
        raise FilterError(f"the filter does not fit {widths}: {error}; {cure}") from None
    validate(integer)
    return integer


def search(
    sos: FloatMatrix,
    input_bits: int,
    given: Mapping[str, int] | None,
    frac_bits: int | None,
    snr_db: float,
    measure: Callable[[IntegerFilter], float],
) -> WordLengths:
    """The smallest multiplier, coefficient by state bits, that `measure` gives `snr_db`; then the narrowest output.

    Rounding a coefficient can be lucky, so every width is tried in turn. States and the output are bisected.
    """
    fixed, widest = named_widths(given), word_lengths(input_bits, given)
    best_db, wanted_db = measure(quantize_filter(sos, widest, frac_bits=frac_bits)), snr_db + SEARCH_MARGIN_DB
    require(best_db >= snr_db, f"even the widest words allowed give {best_db:.1f} dB, below `snr_db={snr_db:g}`")

    def bits_of(**widths: int) -> WordLengths:
        return word_lengths(input_bits, widths | fixed)

    def enough(**widths: int) -> bool:
        integer = _attempt(sos, bits_of(**widths), frac_bits)
        return integer is not None and measure(integer) >= min(wanted_db, best_db)

    def choices(name: str, limits: tuple[int, int]) -> range:
        return range(fixed[name], fixed[name] + 1) if name in fixed else range(limits[0], limits[1] + 1)

    def narrowest(name: str, limits: tuple[int, int], **widths: int) -> int:
        """The widest is known to be enough."""
        options = choices(name, limits)
        return options[bisect_left(options[:-1], True, key=lambda width: enough(**widths, **{name: width}))]

    found: list[tuple[int, int]] = []
    for coefficient in choices("coefficient", FILTER_WIDTHS["coefficient"]):
        if len(found) < _COEFFICIENT_WIDTHS_TRIED and enough(coefficient=coefficient):
            found.append((coefficient, narrowest("state", FILTER_WIDTHS["state"], coefficient=coefficient)))
    coefficient, state = min(found, key=math.prod)
    output = narrowest("output", (FILTER_WIDTHS["sample"][0], state), coefficient=coefficient, state=state)
    log.info("%g dB takes coefficient=%d,state=%d,output=%d", snr_db, coefficient, state, output)
    return bits_of(coefficient=coefficient, state=state, output=output)
