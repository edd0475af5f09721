import pytest

from neurofix.fixedpoint.errors import InputError, MissingToolError
from neurofix.fixedpoint.records import WordLengths
from neurofix.hdl.synthesis import synthesize
from tests.hdl.rtl import write_rtl
from tests.models import random_model


def test_the_filter_core_fits_the_up5k(tmp_path):
    """The engine takes minutes to route, so `make bench` holds it to its limits."""
    model = random_model(1, bits=WordLengths(), channels=3, lanes=9, window=24)
    write_rtl(model, tmp_path, "filters")
    result = synthesize(tmp_path, "ice40-up5k")
    assert 750 < result["luts"] <= 1500
    assert result["dsps"] == 4
    assert result["brams"] >= 7
    assert result["fmax_mhz"] >= 24


def test_refusals(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="unknown target 'xc7'"):
        synthesize(tmp_path, "xc7")
    with pytest.raises(InputError, match="ecp5-25k only"):
        synthesize(tmp_path, "ice40-up5k", soc=True)
    with pytest.raises(InputError, match="neurofix export"):
        synthesize(tmp_path, "cyclone-v")
    (tmp_path / "rtl").mkdir()
    (tmp_path / "rtl" / "neurofix_avalon.v").write_text("module neurofix_avalon(;")
    with pytest.raises(InputError, match=r"neurofix_avalon\.v:1"):
        synthesize(tmp_path, "cyclone-v")
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(MissingToolError, match=r"neurofix\[synth\]"):
        synthesize(tmp_path, "cyclone-v")
