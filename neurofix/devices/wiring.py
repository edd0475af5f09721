"""Which of a device's inputs carries which of a model's channels, and how a board's ADCs must be set for it."""

import math
from collections.abc import Sequence

from neurofix.firmware.board import ADC_GAINS, ADC_INPUTS, ADC_RATES_HZ, MOST_ADCS, FrontEnd
from neurofix.fixedpoint.errors import InputError, require
from neurofix.host.adc import adc_named
from neurofix.host.model import Model
from neurofix.host.reading.channels import listing, match_channels


def inputs_named(model: Model, inputs: Sequence[str], available: int) -> tuple[int, ...]:
    """`inputs` has the electrode on each input in turn, and any other name, such as "-", for an unused one."""
    require(len(inputs) <= available, f"`inputs=` names {len(inputs)} inputs, and the device has {available}")
    try:
        return tuple(match_channels(model.channel_names, inputs))
    except InputError as error:
        raise InputError(f"`inputs=` must name each of the model's channels once: {error}") from None


def front_end_for(model: Model, inputs: Sequence[str] | None) -> FrontEnd:
    """Without `inputs`, the electrodes are taken to be wired in the order of the training data.

    That includes those that the model does not read, so that the wiring that recorded the data can stay. If the
    training data have more channels than the ADCs, only those that are read count.
    """
    integer, most = model.integer, MOST_ADCS * ADC_INPUTS
    require(
        len(integer.channels) <= most,
        f"the model reads {len(integer.channels)} channels, and two ADS1299s have {most}; "
        f"train it with `max_channels={most}`",
    )
    require(
        integer.sfreq_hz in ADC_RATES_HZ,
        f"the model is for {integer.sfreq_hz:g} Hz, and an ADS1299 gives 250, 500, 1000, ... Hz; train it on "
        "recordings at one of those rates",
    )
    adcs = {gain: adc_named(f"ads1299:{gain}") for gain in ADC_GAINS}
    gains = [
        gain
        for gain, adc in adcs.items()
        if adc.bits == integer.bits.input and math.isclose(adc.full_scale_v, model.full_scale_v, rel_tol=1e-4)
    ]
    require(
        gains,
        f"the model is for {integer.bits.input}-bit counts that span +-{model.full_scale_v:.3g} V, which no gain of an "
        "ADS1299 gives; quantize it again with `adc='ads1299'`",
    )
    if inputs is not None:
        wired = inputs_named(model, inputs, most)
    else:
        wired = tuple(model.channels if len(model.decoder.ch_names) <= most else range(len(model.channels)))
    return FrontEnd(round(integer.sfreq_hz), gains[0], wired)


def inputs_by_own_names(model: Model, names: Sequence[str], device: str) -> tuple[int, ...]:
    try:
        return tuple(match_channels(model.channel_names, names))
    except InputError:
        raise InputError(
            f"the model reads {listing(model.channel_names)}, "
            f"and {device} calls its inputs {listing(names) or 'nothing'}; "
            "name the electrode on each input with `inputs=`"
        ) from None
