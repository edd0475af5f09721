"""The iCEBreaker's top level at its pins. `benchmarks/boards.py` routes it, and has the ULX3S and the netlist."""

import json
import re
import shutil
import time
from dataclasses import replace

import numpy as np
import pytest
from brainflow import BoardIds, BoardShim, BrainFlowInputParams

import neurofix
from neurofix.cli import main
from neurofix.devices.building import design, simulated_board
from neurofix.devices.rehearsal import listened_to, rehearse
from neurofix.devices.wiring import front_end_for
from neurofix.firmware import board as board_firmware
from neurofix.firmware.board import protocol
from neurofix.firmware.board.protocol import Kind, Message, Trouble
from neurofix.hdl.board import routing
from neurofix.hdl.board.boards import BOARDS
from neurofix.hdl.tools import DoesNotFitError
from neurofix.sim.builds import SimulationError
from tests.neurofix.devices.unrouted import unrouted

BOARD = BOARDS["icebreaker"]
INPUTS = ("C4", "-", "C3", *"-" * 7, "Cz")
GREEN, RED = 0b10, 0b01
"""The levels of the two LEDs, which light at 0."""


@pytest.fixture(scope="module", autouse=True)
def without_routing():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(routing, "route", unrouted)
        yield


@pytest.fixture(scope="module")
def folder(model, tmp_path_factory):
    return tmp_path_factory.mktemp("board")


@pytest.fixture(scope="module")
def report(model, folder):
    return neurofix.build(model, "icebreaker", folder, simulate=True, inputs=INPUTS)["board"]


@pytest.fixture(scope="module")
def board(report, folder):
    return simulated_board(folder)


@pytest.fixture(scope="module")
def signal(model):
    return np.hstack(list(model.vectors[:3]))


@pytest.fixture(scope="module")
def port(board, signal):
    with board.served(signal) as (name, _):
        yield name


def test_it_decides_as_the_reference(report, folder):
    assert report["verified"] and report["decisions"] == 9
    assert report["clock_mhz"] == 12 and report["engine"] == "filters"
    assert 0.02 < report["load"] < 0.5
    assert report["inputs"] == {"C3": "ADC 1, IN3P", "Cz": "ADC 2, IN3P", "C4": "ADC 1, IN1P"}
    assert report["flash"] == [f"iceprog {folder}/bitstream.bin", f"iceprog -o 0x100000 {folder}/firmware.bin"]


def test_a_retrained_model_needs_only_new_firmware(report, folder, trials, tmp_path, capsys):
    pipeline = neurofix.recipe("fbcsp", sfreq=250, ch_names=trials.ch_names, window=(0.1, 0.4))
    neurofix.quantize(pipeline.fit(trials.X, trials.y), trials.X, adc="ads1299:12").save(tmp_path / "model.json")
    assert main(["build", str(tmp_path / "model.json"), "--board", "icebreaker", "--out", str(tmp_path), "--json"]) == 0
    again = json.loads(capsys.readouterr().out)["board"]
    assert not again["verified"] and again["adc"] == {"chips": 1, "gain": 12, "rate_hz": 250}
    assert (tmp_path / "bitstream.bin").read_bytes() == (folder / "bitstream.bin").read_bytes()


def test_a_lost_frame_and_a_railed_electrode_are_flagged(board, model, signal):
    """The ADCs also have the spare bit between them that some data sheets show."""
    counts, integer = np.hstack([signal, signal[:, :130]]), model.integer
    counts[1, 250] = 2**23 - 1
    run, states, decisions = listened_to(replace(board, garbled_frame=130, spare_bit=True), integer, counts)
    parts = [neurofix.Stream(integer).push(part) for part in (counts[:, :130], counts[:, 131:])]
    assert [decision.scores[0] for decision in decisions] == [score for part in parts for score in part.scores[:, 0]]
    assert Trouble.LOST_FRAME in states[1].trouble and decisions[-1].lost_frames == 1
    doubted = [250 < decision.frame <= 250 + integer.trial_samples for decision in decisions]
    assert [decision.railed for decision in decisions] == [0b010 * doubt for doubt in doubted]
    assert [strobe.decision < 0 for strobe in run.strobes] == doubted and any(doubted) and not doubted[-1]
    assert run.leds & 0b11 == GREEN and run.leds >> 2 == 1 << decisions[-1].decision


@pytest.mark.parametrize("chips", [0, 1])
def test_a_missing_adc_is_flagged(board, model, signal, chips):
    run = replace(board, chips=chips).run(signal[:, :60], bytes(Message(Kind.LISTEN)), limit_s=0.4 + 0.4 * chips)
    *_, last = protocol.Reader(99).feed(run.sent)
    assert protocol.State.of(last.words).trouble == Trouble.NO_ADC
    assert run.leds == RED and not run.strobes


def test_damaged_firmware_is_not_started(board, signal):
    damaged = board.firmware[:-40] + bytes([board.firmware[-40] ^ 1]) + board.firmware[-39:]
    run = replace(board, firmware=damaged).run(signal, bytes(Message(Kind.LISTEN)), limit_s=0.3)
    assert run.leds == RED and not run.sent


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        ("    command(SDATAC, 1);\n    answers", "    answers", "before SDATAC"),
        ("    wait(DECODING);\n    REG(SELECT)", "    REG(SELECT)", "CS rises less than 4"),
        ("MILLISECONDS(155)", "MILLISECONDS(1)", "before its reference has settled"),
    ],
)
def test_the_adcs_model_holds_the_firmware_to_the_data_sheet(model, signal, old, new, rule, tmp_path, monkeypatch):
    sources = shutil.copytree(board_firmware.SOURCES, tmp_path / "sources")
    text = (sources / "ads1299.c").read_text()
    assert old in text
    (sources / "ads1299.c").write_text(text.replace(old, new))
    monkeypatch.setattr(board_firmware, "SOURCES", sources)
    with pytest.raises(SimulationError, match=rule):
        design(model, BOARD, front_end_for(model, None), "filters").simulated.run(signal, b"", limit_s=1)


def test_a_model_that_cannot_keep_up_is_refused(trials):
    pipeline = neurofix.recipe("tangent", sfreq=250, ch_names=trials.ch_names, window=(0.1, 0.3))
    model = neurofix.quantize(pipeline.fit(trials.X, trials.y), trials.X, adc="ads1299", hop_s=0.004)
    made = design(model, BOARD, front_end_for(model, None), "filters")
    with pytest.raises(neurofix.InputError, match=r"cannot keep up at 12 MHz.*longer `hop_s=`"):
        rehearse(made.simulated, model.integer, model.vectors[0], whole=False)


def test_verify_passes_on_the_port(port, folder, capsys):
    assert main(["verify", str(folder), "--port", port, "--json", "--quiet"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["verify"]["decisions"] > 8 and report["latency"]["board"]["total"] > 20_000


def test_live_follows_the_port_and_refuses_another_model(port, model, trials):
    *decisions, last = neurofix.live(model, port=port, decisions=3)
    assert np.diff([event["time_s"] for event in decisions]) == pytest.approx(0.1)
    assert all(event["probabilities"][event["decision"]] == event["confidence"] for event in decisions)
    assert last["summary"]["decisions"] == 3 and not last["summary"]["lost_frames"]
    with pytest.raises(neurofix.InputError, match="has another model"):
        list(neurofix.live(neurofix.quantize(model, trials.X, hop_s=0.2), port=port))


def test_brainflows_cyton_driver_records_the_samples_that_went_in(port, signal):
    params = BrainFlowInputParams()
    params.serial_port = port
    BoardShim.disable_board_logger()
    cyton = BoardShim(BoardIds.CYTON_BOARD, params)
    cyton.prepare_session()
    try:
        cyton.start_stream()
        deadline = time.monotonic() + 60
        while cyton.get_board_data_count() < 40 and time.monotonic() < deadline:
            time.sleep(0.1)
        data = cyton.get_board_data()
    finally:
        cyton.release_session()
    counts = data[1:9] * 1e-6 / (4.5 / 24 / (2**23 - 1))
    np.testing.assert_array_equal(data[0], np.arange(data.shape[1]))
    start = int(np.abs(signal[[2, 0]].T - counts[[0, 2], 0]).sum(axis=1).argmin())
    sent = np.take(signal, np.arange(start, start + 40), axis=1, mode="wrap")
    np.testing.assert_allclose(counts[[2, 0], :40], sent[[0, 2]], atol=0.01)
    assert not counts[[1, 3, 4, 5, 6, 7]].any()


def test_a_planted_fault_fails_the_power_on_test_and_verify(model, signal, folder, report, monkeypatch):
    export_contents = neurofix.api.export_contents

    def with_a_wrong_weight(*args, **kwargs):
        files = export_contents(*args, **kwargs)
        pattern = r"(linear0_weights\[\d+\] = {\s+)(-?\d+)"
        source = re.sub(pattern, lambda found: f"{found[1]}{int(found[2]) - 1}", files["firmware/neurofix_model.c"])
        return files | {"firmware/neurofix_model.c": source}

    monkeypatch.setattr(neurofix.api, "export_contents", with_a_wrong_weight)
    with design(model, BOARD, front_end_for(model, None), "filters").simulated.served(signal) as (port, _):
        result = neurofix.verify(folder, port=port)
    assert not result.passed
    assert [check.message.split(", trial")[0] for check in result.checks] == [
        "power-on test: the first stage to differ is scores",
        "board: stage scores",
    ]


def test_a_design_that_misses_its_clock_or_does_not_fit_is_refused(model, tmp_path, monkeypatch):
    def too_large(*_):
        raise DoesNotFitError("no cells are left")

    monkeypatch.setattr(routing, "route", lambda *_: routing.Routed("bitstream.bin", b"", 1, 1, 1, 11.0, reused=False))
    with pytest.raises(neurofix.InputError, match="reaches 11 MHz, and the board's clock is 12"):
        neurofix.build(model, "icebreaker", tmp_path)
    monkeypatch.setattr(routing, "route", too_large)
    with pytest.raises(neurofix.InputError, match=r"do not fit the iCEBreaker.*`max_channels=`"):
        neurofix.build(model, "icebreaker", tmp_path)
    assert not list(tmp_path.iterdir())
