import pytest

from neurofix.fixedpoint.errors import MissingToolError
from neurofix.sim.runner import SIMULATORS, SimulationError, run

COUNTER = "module top(input clk, output reg [7:0] count = 0); always @(posedge clk) count <= count + 1; endmodule\n"


def simulate(folder, text, expected=5, **options):
    folder = folder / "with space"
    folder.mkdir(exist_ok=True)
    (folder / "top.v").write_text(text)
    env = {"EXPECTED": str(expected)}
    run([folder / "top.v"], "top", "tests.sim.counter_bench", work_dir=folder, env=env, **options)


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_a_bench_passes_and_fails_in_silence(tmp_path, simulator, capfd):
    simulate(tmp_path, COUNTER, simulator=simulator)
    with pytest.raises(SimulationError, match="wrong count"):
        simulate(tmp_path, COUNTER, expected=6, simulator=simulator)
    with pytest.raises(SimulationError, match=r"does not compile.*top\.v:1"):
        simulate(tmp_path, COUNTER.replace("<=", "<== ="), simulator=simulator)
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_stops_a_free_clock(tmp_path, ctrl_c):
    source = tmp_path / "top.v"
    source.write_text(
        "module top(input clk, output done); reg [1:0] n = 0; assign done = 0;\n"
        'always @(posedge clk) if (n != 3) begin n <= n + 1; if (n == 2) $c("kill(getpid(), SIGINT);"); end\n'
        "`systemc_imp_header\n#include <signal.h>\n#include <unistd.h>\n`verilog\nendmodule\n"
    )
    with pytest.raises(SimulationError, match="ended without a result"):
        run([source], "top", "neurofix.sim.soc_bench", work_dir=tmp_path, free_clock=True, timeout_s=60)


def test_waves_are_written(tmp_path):
    simulate(tmp_path, COUNTER, simulator="icarus", waves=tmp_path / "top.vcd")
    assert "count" in (tmp_path / "top.vcd").read_text()


@pytest.mark.parametrize(("simulator", "cure"), [("verilator", "g\\+\\+"), ("icarus", "iverilog")])
def test_a_missing_tool_is_named(tmp_path, monkeypatch, simulator, cure):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(MissingToolError, match=f"apt install {cure}"):
        simulate(tmp_path, COUNTER, simulator=simulator)
