"""Cycles beside CMSIS-DSP's on the reference SoC, and instructions on a Cortex-M4.

pip fetches CMSIS-DSP's source package once. Both sides are built with the same flags into one firmware, and every
result is checked, so that no figure comes from a kernel that does the wrong thing.
"""

import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
import ziglang
from msgspec.structs import replace
from scipy import signal

import neurofix
from benchmarks import cortex_m4
from benchmarks.cycles import on_soc
from benchmarks.filter_snr import cmsis_taps
from benchmarks.one_lane import one_lane
from neurofix.fixedpoint.bounds import real_sections
from neurofix.fixedpoint.caches import cached_folder
from neurofix.fixedpoint.stages.spectrum import Bin
from neurofix.host.quantizing import quantize
from neurofix.host.rounding import twiddles
from neurofix.host.stages.power import FloatPower
from neurofix.host.stages.spectrum import FloatSpectrum
from neurofix.sim.soc import build_firmware, run_firmware

SAMPLES, FRAME, BINS = 500, 64, range(3, 9)
"""The bins from 8 to 34 Hz at 250 Hz."""
FRAMES = (SAMPLES - FRAME) // (FRAME // 2) + 1
FFT_SIZES = (256, 1024)
CORES = ("VexRiscv", "Cortex-M4")
SOS = signal.ellip(3, 0.5, 40, (8, 34), "bandpass", fs=250, output="sos")
_KERNELS = """
    abs_q31 atan2_q31 biquad_cascade_df1_f32 biquad_cascade_df1_init_f32 biquad_cascade_df1_init_q31
    biquad_cascade_df1_q31 bitreversal bitreversal2 cfft_q31 cfft_radix4_q31 cmplx_mag_q31 common_tables const_structs
    divide_q31 rfft_init_q31 rfft_q31 shift_q31 sqrt_q31
""".split()  # noqa: SIM905


def cmsis_folder():
    requirement = f"cmsisdsp=={version('cmsisdsp')}"

    def fetch(folder):
        command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--no-binary", "cmsisdsp"]
        subprocess.run([*command, "--dest", folder, requirement], check=True)
        with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
            archive.extractall(folder, filter="data")

    return next(cached_folder("cmsis", [requirement], fetch).glob("*/Include")).parent


def simulate(model, inputs, unrolled, core):
    """(cycles, results) of each kernel in cmsis_main.c."""
    cmsis, libc, main = cmsis_folder(), Path(ziglang.__file__).parent / "lib/libc/include", Path(__file__)
    with tempfile.TemporaryDirectory() as folder:
        export = neurofix.export(model, Path(folder) / "export", engine="filters")
        sources = [main.with_name("cmsis_main.c"), *sorted((export / "firmware").glob("*.c"))]
        sources += [next(cmsis.glob(f"Source/*/arm_{name}.c")) for name in _KERNELS]
        flags = ["-D__GNUC_PYTHON__", *["-DARM_MATH_LOOPUNROLL"] * unrolled]
        flags += [f"-I{path}" for path in (export / "firmware", cmsis / "Include", cmsis / "PrivateInclude")]
        if core == "Cortex-M4":
            words = cortex_m4.run_program(sources, flags, inputs)
        else:
            # The C library's headers are needed for their declarations alone.
            flags += [f"-I{libc / name}" for name in ("riscv32-linux-musl", "generic-musl")]
            firmware, rtl = build_firmware(sources[0], sources[1:], flags), export / "rtl/neurofix_avalon.v"
            words = run_firmware(firmware, inputs=inputs, watchdog_cycles=10**7, coprocessor=rtl).words
    words = words.astype(np.int32)
    while len(words):
        yield int(words[0]), words[2 : 2 + words[1]]
        words = words[2 + words[1] :]


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-3 * np.abs(expected).max())


@cache
def measure(core=CORES[0]):
    """By kernel: the filters' cycles for three biquads over `SAMPLES`, the spectra's for one frame, and the FFTs' SNR.

    CMSIS-DSP's are the fewer of its builds with and without unrolled loops. The Cortex-M4's are instructions.
    """
    plain, unrolled = (measure_build(unrolled=unrolled, core=core) for unrolled in (False, True))
    theirs = [name for name in plain if name.startswith(("q31", "float")) and "SNR" not in name]
    cycles = unrolled | {name: min(plain[name], unrolled[name]) for name in theirs}
    if core == "VexRiscv":
        cycles |= {"three lanes": three_lanes(), "q31 three times": 3 * cycles["q31"]}
    return cycles


def three_lanes():
    """The filter stage of `nf_push` with the co-processor, for the same filter on three channels."""
    decoder = one_lane(SOS, 250, (0, SAMPLES / 250), FloatPower((0, 1, 2), True))
    lanes = tuple(replace(decoder.lanes[0], weights=tuple(row)) for row in np.eye(3).tolist())
    X = np.random.default_rng(0).normal(0, 20e-6, (8, 3, SAMPLES))
    model = quantize(replace(decoder, ch_names=("C3", "Cz", "C4"), lanes=lanes), X)
    return on_soc(model, "filters", whole=False)["latency"]["coprocessor"]["stages"]["filter"]


def measure_build(*, unrolled, core):
    outputs = tuple(Bin(0, index, quantity) for index in BINS for quantity in ("amplitude", "phase"))
    spectrum = FloatSpectrum(FRAME // 2, tuple(signal.get_window("hamming", FRAME).tolist()), outputs)
    X = np.random.default_rng(0).normal(0, 20e-6, (8, 1, SAMPLES))
    model = quantize(one_lane(SOS, 250, (0, SAMPLES / 250), spectrum), X)
    counts, expected = model.counts(X)[0, 0], model.trace(X[:1], keep_lanes=True)
    words, (scaled, taps, post_shift) = counts * 256, cmsis_taps(SOS)
    floats = [np.asarray(values, np.float32).view(np.int32) for values in (taps * 2.0 ** (post_shift - 31), words)]
    noise = np.random.default_rng(0).integers(-(2**23), 2**23, max(FFT_SIZES))
    cosines = [twiddles(size, 30)[0] for size in FFT_SIZES]
    inputs = np.hstack([[post_shift, BINS[0], len(BINS)], taps, floats[0], counts, words, floats[1], noise, *cosines])
    ffts = {f"{side}FFT {size}": size for size in FFT_SIZES for side in ("q31 ", "")}
    names = ["q31", "q31 spectrum", *ffts, "cascade", "lane", "spectrum"]
    names += ["float", "co-processor"] if core == "VexRiscv" else []
    cycles, results = {}, {}
    for name, (n, values) in zip(names, simulate(model, inputs, unrolled, core), strict=True):
        cycles[name], results[name] = round(n / FRAMES) if "spectrum" in name else n, values

    assert_close(results["q31"], signal.sosfilt(scaled, words))
    if "float" in names:
        assert_close(results["float"].view(np.float32), signal.sosfilt(scaled, words))
    last = np.fft.rfft(results["q31"][(FRAMES - 1) * FRAME // 2 :][:FRAME])[BINS]
    assert_close(results["q31 spectrum"][: len(BINS)], np.abs(last) / (2 * FRAME))
    assert_close(results["q31 spectrum"][len(BINS) :], np.angle(last) * 2**29)
    ours = np.insert(real_sections(model.integer.lanes[0].sections, model.integer.bits), 3, 1, axis=1)
    assert_close(results["cascade"], signal.sosfilt(ours, words))
    for name in {"lane", "co-processor"} & set(names):
        np.testing.assert_array_equal(results[name], expected.lanes[0, 0])
    np.testing.assert_array_equal(results["spectrum"].view(np.int64), expected.raw[0])
    for name, size in ffts.items():
        exact = np.fft.rfft(noise[:size] * 256.0) / size
        error = results[name].astype(float).view(complex) - exact
        cycles[f"{name} SNR"] = 20 * np.log10(np.linalg.norm(exact) / np.linalg.norm(error))
        assert cycles[f"{name} SNR"] > 100
    return cycles
