import pytest

import neurofix
from neurofix.devices.wiring import front_end_for
from neurofix.hdl.board.boards import BOARDS, pinout


def quantized(ch_names, sfreq=250, max_channels=None, **options):
    trials = neurofix.synthetic_trials(n_trials=24, ch_names=ch_names, sfreq_hz=sfreq)
    settings = {"sfreq": sfreq, "ch_names": ch_names, "window": (0.1, 0.4), "max_channels": max_channels}
    return neurofix.quantize(neurofix.recipe("csp", **settings).fit(trials.X, trials.y), trials.X, **options)


def test_the_wiring_that_recorded_the_training_data_stays():
    names = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
    model = quantized(names, max_channels=2, adc="ads1299")
    assert [names[n] for n in front_end_for(model, None).inputs] == list(model.channel_names) != list(names[:2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "which no gain of an ADS1299 gives; quantize it again with `adc='ads1299'`"),
        ({"adc": "ads1298"}, "which no gain of an ADS1299 gives"),
        ({"adc": "ads1299", "sfreq": 160}, "for 160 Hz, and an ADS1299 gives 250"),
    ],
)
def test_another_scale_or_rate_is_refused_with_the_cure(options, message, tmp_path):
    with pytest.raises(neurofix.InputError, match=message):
        neurofix.build(quantized(("C3", "C4"), **options), "icebreaker", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": ("C3", "C4")}, "must name each of the model's channels once.*Cz"),
        ({"inputs": ("C3", "Cz", "C4", *"-" * 14)}, "names 17 inputs, and the device has 16"),
        ({"board": "arty"}, "no board 'arty'; choose from icebreaker, ulx3s"),
    ],
)
def test_other_refusals(model, options, message, tmp_path):
    with pytest.raises(neurofix.InputError, match=message):
        neurofix.build(model, **{"board": "icebreaker", "out": tmp_path} | options)


def test_firmware_that_outgrows_the_ram_is_refused(trials, tmp_path):
    pipeline = neurofix.recipe("fft-ar", sfreq=250, ch_names=trials.ch_names, window=(0.5, 2.5), selection="none")
    model = neurofix.quantize(pipeline.fit(trials.X, trials.y), trials.X, adc="ads1299", hop_s=0.004)
    with pytest.raises(neurofix.InputError, match="bytes of RAM, and the iCEBreaker has 131,072"):
        neurofix.build(model, "icebreaker", tmp_path)


@pytest.mark.parametrize("name", BOARDS)
def test_no_two_signals_share_a_pin(name):
    pins = pinout(BOARDS[name]).pins
    assert len(set(pins.values())) == len(pins) >= 25
