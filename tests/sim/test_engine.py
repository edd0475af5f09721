"""The feature engine with its driver on the reference SoC, against the numba reference."""

import tarfile
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from neurofix.exporter.contents import export_files
from neurofix.fixedpoint import storage
from neurofix.fixedpoint.records import WordLengths
from neurofix.fixedpoint.reference import run_trials
from neurofix.fixedpoint.stages.burg import Burg
from neurofix.fixedpoint.stages.covariance import Covariance
from neurofix.fixedpoint.stages.line_length import LineLength
from neurofix.fixedpoint.stages.power import Power
from neurofix.fixedpoint.stream import Stream
from neurofix.hdl.engine_program import decode, plan_engine
from neurofix.hdl.engine_reference import run_program
from neurofix.hdl.files import rtl_files
from neurofix.host.outputs import replace_folder
from neurofix.sim.soc import build_firmware, run_firmware
from tests import stages
from tests.models import noise_counts, random_model, reading, spectrum, stress_counts

RELEASED = Path(__file__).parents[1] / "neurofix" / "released"
MAIN = """
#include "neurofix_model.h"
#include "neurofix_regs.h"
#define OUT(value) (((volatile int *)SOC_REGISTER_BASE)[SOC_OUTPUT] = (int)(value))
extern const uint32_t soc_input[];
extern nf_word soc_free[];
/* The input is the number of frames, the frames, and then (hop, decisions only, largest chunk) for each pass. */
int main(void) {
    const uint32_t length = soc_input[0], *pass = soc_input + 1 + length * NEUROFIX_CHANNELS;
    for (uint32_t noise = 1; pass[2]; pass += 3) {
        nf_decoder d;
        nf_init(&d, &neurofix_model, pass[0], soc_free, nf_words(&neurofix_model, pass[0]));
        OUT(nf_attach(&d, SOC_COPROCESSOR_BASE, &neurofix_program));
#ifdef NF_REG_ENGINE
        nf_decisions_only(&d, (int)pass[1]);
#endif
        for (uint32_t done = 0, n; done < length; done += n) {
            n = 1 + ((noise = noise * 69069 + 1) >> 8) % pass[2];
            if (n > length - done) n = length - done;
            n = nf_push(&d, (const int32_t *)soc_input + 1 + done * NEUROFIX_CHANNELS, n);
            for (uint32_t i = 0; d.ready && i < neurofix_model.raw_values; i++) OUT(d.raw[i]), OUT(d.raw[i] >> 32);
        }
#ifdef NF_REG_ENGINE
        OUT(d.fault);
#else
        OUT(0);
#endif
        OUT(((volatile int *)SOC_COPROCESSOR_BASE)[19] >> 17);
    }
    return 0;
}
"""


def assert_soc_equals_the_reference(model, firmware_folder, core, passes, *, engine_loaded):
    """Two trials' worth of hard input, as each of `passes`."""
    (firmware_folder / "main.c").write_text(MAIN)
    sources = [path for path in sorted(firmware_folder.glob("*.c")) if path.name != "main.c"]
    firmware = build_firmware(firmware_folder / "main.c", sources, [f"-I{firmware_folder}"])
    trials = stress_counts(model, 0)[[0, 2]]
    signal, expected = np.hstack(trials), []
    for hop, _, _ in passes:
        raw = Stream(model, hop=hop).push(signal).raw if hop else run_trials(model, trials).raw
        expected += [0, *raw.view(np.int32).ravel().tolist(), 0, engine_loaded]
    inputs = [signal.shape[1], *signal.T.ravel(), *np.ravel(passes), 0, 0, 0]
    run = run_firmware(firmware, inputs=inputs, coprocessor=core, watchdog_cycles=10**7)
    assert run.words.astype(np.int32).tolist() == expected


def served_model(seed, **sizes):
    """Random extractors of the kinds that the engine serves."""
    model = random_model(seed, bits=WordLengths(), **sizes)
    rng, lanes = np.random.default_rng(seed), len(model.lanes)
    kinds = (stages.spectrum, stages.burg, stages.power, stages.covariance)
    while True:
        drawn = reading(model, [stage for kind in kinds for stage in kind.draw(rng, model.bits, lanes, model.window)])
        if all(plan_engine(drawn).services):
            return drawn


@pytest.mark.parametrize("seed", [2, 3])
def test_trials_and_streams_at_any_hop_and_chunking(seed, tmp_path):
    model = served_model(seed, window=64, lanes=2 * seed - 1)
    if seed == 3:  # The CPU then needs the lanes for one extractor.
        model = reading(model, [LineLength((0,)), *model.extractors])
    replace_folder(tmp_path, export_files(model))
    hops = (0, seed - 1, 13, 32, 64, 70)
    passes = [
        (hop, only, (1, 50, 3)[(n + only) % 3]) for n, hop in enumerate(hops) for only in (0, 1) if hop != 1 + only
    ]
    assert_soc_equals_the_reference(
        model, tmp_path / "firmware", tmp_path / "rtl/neurofix_avalon.v", passes, engine_loaded=1
    )


def test_released_firmware_runs_on_the_new_core_and_new_firmware_on_the_released_one(tmp_path):
    with tarfile.open(RELEASED / "v1-synthetic-fft-ar-export.tar.xz") as tar:
        tar.extractall(tmp_path, filter="data")
    old, new = tmp_path / "export", tmp_path / "new"
    model = storage.loads((old / "testbench/integer_model.json").read_bytes())
    replace_folder(new, export_files(model))
    assert plan_engine(model).words
    for firmware, core in ((old, new), (new, old)):
        passes = [(0, 1, 50), (200, 1, 1)]
        assert_soc_equals_the_reference(
            model, firmware / "firmware", core / "rtl/neurofix_avalon.v", passes, engine_loaded=0
        )


def test_an_engine_that_is_too_small_leaves_the_filters(tmp_path):
    small = served_model(0, window=140)
    model = reading(small, [spectrum(128, 64, [(0, 5)])])
    replace_folder(tmp_path, export_files(model) | {f"small/{name}": text for name, text in rtl_files(small).items()})
    core = tmp_path / "small/neurofix_avalon.v"
    assert_soc_equals_the_reference(model, tmp_path / "firmware", core, [(0, 1, 50)], engine_loaded=0)


@pytest.mark.parametrize("seed", range(40))
def test_the_program_gives_the_references_sums_at_any_word_length(seed):
    """By the bench's own model of the engine, which `verify` holds the Verilog to."""
    model = random_model(seed)
    plan, trace = plan_engine(model), run_trials(model, noise_counts(model, seed, 1))
    sums = run_program(decode(plan.words), trace.lanes[0].astype(np.int64), model.bits.sample).sums
    stage, service = model.extractors[0], plan.services[0]
    if service:
        before = model.lead_in + service.snapshot_at
        found = [int(sums[n][-1]) - int(sums[n][before - 1] if before else 0) for n in service.sums]
        shift = decode(plan.words).frames.mask.bit_length()
        found = [v % 2**64 >> shift if o.quantity == "power" else v for v, o in zip(found, stage.outputs, strict=True)]
        assert found == trace.raw[0, : len(found)].tolist()
    else:
        size, frames = len(stage.window), (model.window - len(stage.window)) // stage.hop + 1
        assert stage.hop > size or model.trial_samples * -(-size // stage.hop) > 4 * frames * size


@pytest.mark.parametrize(
    ("extractors", "served"),
    [
        ([spectrum(16, 8, [(0, 1)]), spectrum(8, 4, [(0, 1)])], [True, False]),
        ([spectrum(16, 17, [(0, 1)]), Power((0,), True)], [False, True]),
        ([spectrum(600, 30, [(0, 1)]), spectrum(8, 4, [(0, 1)]), Burg(2, 1, 1, ((0, 0),))], [False, False, True]),
        ([Covariance(((0, 0), (1, 0)), (1, 1), kind, False) for kind in ("lw", "oas")], [False, True]),
    ],
    ids=["a second spectrum", "gaps between frames", "one frame of many, and a power of 149", "Ledoit-Wolf"],
)
def test_what_it_cannot_serve_is_left_to_the_cpu(extractors, served):
    window = max(64, *(len(getattr(stage, "window", ())) for stage in extractors))
    model = replace(random_model(0, bits=WordLengths(), lanes=2), window=window, extractors=tuple(extractors))
    assert list(map(bool, plan_engine(model).services)) == served
