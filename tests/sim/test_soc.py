import numpy as np
import pytest

from neurofix.hdl.soc import QUEUE_WORDS
from neurofix.sim.runner import SIMULATORS, SimulationError
from neurofix.sim.soc import build_firmware, run_firmware

PRELUDE = """
#define REG(name) (((volatile unsigned *)SOC_REGISTER_BASE)[SOC_##name])
extern const unsigned soc_input[];
"""


def program(folder, text):
    (folder / "main.c").write_text(PRELUDE + text)
    return build_firmware(folder / "main.c")


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_the_core_computes_and_the_stack_is_measured(tmp_path, simulator):
    text = """int main(void) {
        volatile char deep[1000];
        for (unsigned i = 0; i < soc_input[1]; i++) deep[i] = 1;
        REG(OUTPUT) = soc_input[0] * soc_input[1];
        REG(OUTPUT) = soc_input[0] / soc_input[1] + deep[0];
    }"""
    run = run_firmware(program(tmp_path, text), inputs=[1234, 56], watchdog_cycles=5000, simulator=simulator)
    assert run.words.tolist() == [1234 * 56, 1234 // 56 + 1]
    assert 1000 <= run.stack_bytes <= 1040


@pytest.mark.parametrize(
    ("body", "message"), [("for (;;) REG(CYCLES);", "timed out"), ('__asm__(".word 0");', "exception 2 at")]
)
def test_a_hang_and_a_crash_are_told_apart(tmp_path, body, message):
    with pytest.raises(SimulationError, match=message):
        run_firmware(program(tmp_path, f"int main(void) {{ {body} }}"), watchdog_cycles=5000)


@pytest.mark.parametrize("period", [300, 4])
def test_the_source_delivers_whole_frames_or_counts_them_as_overruns(tmp_path, period):
    text = """
    void on_interrupt(void) { while (REG(LEVEL) >= 3) for (int i = 0; i < 3; i++) REG(OUTPUT) = REG(SAMPLE); }
    int main(void) {
        REG(CHANNELS) = 3; REG(PERIOD) = soc_input[0]; REG(FRAMES) = 1000;
        while (REG(FRAMES) || REG(LEVEL)) {}
        REG(OUTPUT) = REG(OVERRUNS);
    }"""
    words = run_firmware(program(tmp_path, text), inputs=[period], adc=np.arange(3000), watchdog_cycles=5000).words
    frames, overruns = words[:-1].reshape(-1, 3), words[-1]
    assert (frames == frames[:, :1] // 3 * 3 + np.arange(3)).all()
    assert (np.diff(frames[:, 0]) > 0).all()
    assert len(frames) + overruns == 1000
    assert (overruns > 0) == (period == 4)
    assert len(frames) >= QUEUE_WORDS // 3
