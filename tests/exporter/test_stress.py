import re
import tracemalloc

import pytest

import neurofix
from benchmarks import mutation
from benchmarks.mutants import mutants
from benchmarks.stress import reached
from neurofix.exporter.stress import stress_counts
from neurofix.fixedpoint.records import WordLengths
from neurofix.host.reading import synthetic_trials
from neurofix.host.training.recipes import RECIPES
from tests.models import random_model


def quantized(name):
    trials = synthetic_trials(n_trials=40, ch_names=("C3", "Cz", "C4"))
    pipeline = neurofix.recipe(name, sfreq=250, ch_names=trials.ch_names, window=(0.5, 2.5))
    return neurofix.quantize(pipeline.fit(trials.X, trials.y), trials.X)


@pytest.mark.parametrize("name", RECIPES)
def test_the_stored_vectors_drive_every_depth_past_nine_tenths_of_its_bound(name, tmp_path):
    assert min(reached(neurofix.export(quantized(name), tmp_path))) > 0.9


def test_only_the_kept_vectors_are_built():
    model = random_model(3, bits=WordLengths(), channels=64, lanes=64, window=2000)
    tracemalloc.start()
    counts = stress_counts(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * counts.nbytes < 100e6


def test_a_states_top_bit_dropped_in_both_c_and_verilog_fails(tmp_path):
    folder = neurofix.export(quantized("fbcsp"), tmp_path)
    edits = {
        "firmware/nf_sections.h": (r"return s->y1 = y;", r"return s->y1 = (int32_t)((uint32_t)y << 1) >> 1;"),
        "rtl/neurofix_avalon.v": (
            r"<= total\[58:27\];",
            "<= {control_5[1:0] == 1 ? total[57] : total[58], total[57:27]};",
        ),
    }
    for name, (old, new) in edits.items():
        text, found = re.subn(old, new, (folder / name).read_text())
        assert found == 1
        (folder / name).write_text(text)
    failed = {check.name: check for check in neurofix.verify(folder, soc_decisions=1).checks if not check.passed}
    for name in ("host C", "co-processor"):
        assert failed[name].first_mismatch.stage == "lanes"


@pytest.mark.parametrize(
    "kind", ["model header", "register header", "model tables", "memory files", "Platform Designer script"]
)
def test_a_sample_of_the_mutation_benchmark(kind, tmp_path):
    folder = mutation.export("fbcsp", tmp_path)
    for mutant in mutants(folder, kind, "0fbcsp")[:2]:
        original = (folder / mutant.file).read_bytes()
        mutant.apply(folder)
        assert mutation.failure(folder), str(mutant)
        (folder / mutant.file).write_bytes(original)
