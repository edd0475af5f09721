import json

import numpy as np
import pytest

from neurofix.fixedpoint.records import WordLengths
from neurofix.fixedpoint.stream import Stream
from neurofix.hdl.engine_program import decode, plan_engine
from neurofix.hdl.engine_reference import run_program
from neurofix.hdl.files import VERILOG_FILES
from neurofix.hdl.program import compile_program
from neurofix.sim.runner import run
from tests.hdl.rtl import write_rtl
from tests.models import random_model


def case(model, frames):
    top = 5 << (model.bits.input - 3)
    counts = np.random.default_rng(frames).integers(-top, top, (len(model.channels), frames), np.int32)
    trace = Stream(model).push(counts)
    engine = plan_engine(model).words
    sums = run_program(decode(engine), trace.lanes[0].astype(np.int64), model.bits.sample).sums
    return {
        "engine": engine,
        "sums": [int(sums[index][-1]) % 2**64 for index in sorted(sums)],
        "program": compile_program(model),
        "frames": counts.T.tolist(),
        "samples": trace.lanes[0].T.ravel().tolist(),
        "saturations": trace.saturations[0, :2].tolist(),
    }


@pytest.mark.parametrize(
    ("top", "bits"),
    [
        ("neurofix_avalon", WordLengths()),
        ("neurofix_wishbone", WordLengths(input=12, coefficient=14, state=16, sample=10)),
        ("neurofix_axi_lite", WordLengths(input=24, coefficient=32, state=20, sample=16)),
    ],
)
def test_third_party_bus_models(top, bits, tmp_path):
    first, second = random_model(1, bits=bits, channels=3, lanes=4), random_model(2, bits=bits, channels=2, lanes=1)
    folder = write_rtl(first, tmp_path)
    # The last case has more frames than the two queues hold together.
    (tmp_path / "cases.json").write_text(json.dumps([case(first, 20), case(second, 30), case(first, 150)]))
    run([folder / name for name in VERILOG_FILES], top, "tests.hdl.bus_bench", work_dir=tmp_path, simulator="icarus")
