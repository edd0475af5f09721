"""Cycles repeat exactly for one model. The limits leave room for another BLAS to select a slightly different one."""

import os
import subprocess

import pytest

from benchmarks import cmsis, cortex_m4, cycles


def lacking(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def test_three_class_fft_ar_stays_as_fast(data_dir):
    latency = cycles.on_soc(cycles.three_class_fft_ar(), whole=False)["latency"]
    assert latency["software"]["total"] <= 1_150_000
    assert latency["coprocessor"]["total"] <= 145_000
    assert latency["coprocessor"]["response"] <= 17_500


def test_single_frames_cost_less_than_twice_as_much_as_blocks(measured_dir):
    latency = cycles.on_soc(cycles.model_2b("fft-ar"))["latency"]["software"]
    assert latency["total"] < latency["saturated_total"] < latency["frame_by_frame"] < 2 * latency["total"] < 1_700_000


def test_the_largest_fft_ar_of_2b_stays_as_small_with_the_filter_core(measured_dir):
    memory = cycles.on_soc(cycles.model_2b("fft-ar", subject=9), "filters", whole=False)["memory"]
    assert memory["flash_bytes"] <= 20 * 1024
    assert memory["ram_bytes"] <= 4_700


@pytest.mark.slow
@pytest.mark.parametrize(("recipe", "subject"), [("multiscale", 5), ("welch", 4)])
def test_the_slowest_responses_of_2b_stay_within_15k_cycles(recipe, subject, measured_dir):
    assert cycles.on_soc(cycles.model_2b(recipe, subject), whole=False)["latency"]["coprocessor"]["response"] <= 15_000


@pytest.mark.parametrize("core", [pytest.param("VexRiscv", marks=pytest.mark.slow), "Cortex-M4"])
def test_the_kernels_keep_their_lead_over_cmsis_dsp(core):
    try:
        cmsis.cmsis_folder()
    except subprocess.CalledProcessError:
        lacking("pip cannot fetch CMSIS-DSP's source package")
    if core == "Cortex-M4" and cortex_m4.MISSING:
        lacking(cortex_m4.MISSING)
    n = cmsis.measure(core)
    assert n["q31"] / n["cascade"] > 1.2
    assert n["q31"] / n["lane"] > 0.97
    assert n["q31 spectrum"] / n["spectrum"] > 1.3
    for size in cmsis.FFT_SIZES:
        assert n[f"q31 FFT {size}"] / n[f"FFT {size}"] > 1.3
        assert n[f"FFT {size} SNR"] > n[f"q31 FFT {size} SNR"] + 3
    if core == "VexRiscv":
        assert n["q31"] / n["co-processor"] > 3.9
        assert n["q31 three times"] / n["three lanes"] > 4.1
