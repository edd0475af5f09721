"""`live` on BrainFlow's own boards, and on a stand-in for a board whose cable misbehaves."""

import json
import os
import threading
import time
import tty

import numpy as np
import pytest
from brainflow import BoardIds, BoardShim, DataFilter

import neurofix
from neurofix.cli import main
from neurofix.firmware.board import protocol
from neurofix.firmware.board.protocol import Kind, Message, Trouble


def state(model, trouble=0, lost=0):
    return bytes(Message(Kind.STATE, (1, protocol.model_id(model.integer), 12_000_000, trouble, lost, 0, 0, 0, 0)))


def decision(number, *, railed=0, lost=0):
    return bytes(Message(Kind.DECISION, (number, 100 + 25 * number, 1, 0, railed, lost, 0, 1000)))


def plug(path, answers):
    """Each answer comes from a port of its own at `path`, once the host has spoken. Then that port goes."""
    for answer in answers:
        board_side, host_side = os.openpty()
        tty.setraw(host_side)
        path.symlink_to(os.ttyname(host_side))
        os.read(board_side, 100)
        os.write(board_side, answer)
        time.sleep(0.7)
        path.unlink()
        os.close(board_side)
        os.close(host_side)
        time.sleep(0.5)


def followed(model, path, answers, **limits):
    threading.Thread(target=plug, args=(path, answers), daemon=True).start()
    while not path.exists():
        time.sleep(0.01)
    return list(neurofix.live(model, port=str(path), **limits))


def test_it_goes_on_through_garbled_bytes_and_an_unplugged_cable(model, tmp_path):
    torn = bytearray(decision(2))
    torn[9] ^= 4
    before = decision(0) + state(model) + decision(1) + torn + b"\xfa\x42\x02" + decision(3, railed=0b100)
    after = state(model, Trouble.NO_ADC, lost=5) + decision(9, lost=7)
    events = followed(model, tmp_path / "port", [before, after], decisions=3, seconds=30)
    assert [event.get("time_s") or event.get("notice", "")[:22] for event in events[:-1]] == [
        0.5,
        0.7,
        f"the port {tmp_path}"[:22],
        "the board finds no ADC",
        1.3,
    ]
    assert (events[0]["decision"], events[1]["decision"], events[1]["railed"]) == ("right_hand", None, ["C4"])
    lost = {"lost_frames": 7, "lost_decisions": 6, "garbled_bytes": len(torn) + 3, "reconnections": 1}
    assert events[-1] == {"summary": {"decisions": 3, **lost}}


def test_a_port_that_is_missing_or_silent_is_an_error(model, tmp_path):
    with pytest.raises(neurofix.InputError, match=r"cannot use the port .*No such file"):
        list(neurofix.live(model, port=str(tmp_path / "port")))
    with pytest.raises(neurofix.InputError, match="no board answers"):
        followed(model, tmp_path / "port", [b"login: "], seconds=0.3)


def test_the_reader_finds_every_whole_message_among_noise():
    rng = np.random.default_rng(0)
    messages = [Message(Kind.DECISION, tuple(rng.integers(2**32, size=n).tolist())) for n in rng.integers(9, size=200)]
    noise = [bytes(rng.choice([protocol.SYNC, Kind.STATE, 0, 1, 7], rng.integers(9)).tolist()) for _ in messages]
    data, reader = (
        b"".join(junk + bytes(m) for junk, m in zip(noise, messages, strict=True)) + bytes(99),
        protocol.Reader(9),
    )
    assert [m for at in range(0, len(data), 7) for m in reader.feed(data[at : at + 7])] == messages


def test_the_synthetic_board_gives_json_lines(model, tmp_path, capsys):
    model.save(tmp_path / "model.json")
    assert main(["live", str(tmp_path / "model.json"), "--brainflow", "synthetic", "--decisions", "3", "--json"]) == 0
    *decisions, last = map(json.loads, capsys.readouterr().out.splitlines())
    assert [event["time_s"] for event in decisions] == [0.4, 0.5, 0.6]
    assert last["summary"]["decisions"] == 3


def test_playback_decides_as_the_reference_and_counts_a_gap(model, trials, tmp_path):
    volts = np.hstack([trials.X[trials.y == label][0, :, 150:350] for label in np.unique(trials.y)])
    data = np.zeros((BoardShim.get_num_rows(BoardIds.CYTON_BOARD), 400))
    data[0], data[[2, 1, 5]] = np.arange(400) % 256, volts * 1e6
    data[BoardShim.get_timestamp_channel(BoardIds.CYTON_BOARD)] = np.arange(400) / 2500
    DataFilter.write_file(np.ascontiguousarray(np.delete(data, [160, 161], axis=1)), str(tmp_path / "cyton.csv"), "w")
    params = {"file": str(tmp_path / "cyton.csv"), "master_board": "cyton"}
    events = list(
        neurofix.live(model, brainflow="playback", params=params, inputs=("Cz", "C3", "-", "-", "C4"), decisions=9)
    )
    parts = [model.stream().push(model.to_counts(part)) for part in (volts[:, :160], volts[:, 162:])]
    expected = [model.decoder.classes[index] for part in parts for index in part.decisions]
    assert [event["decision"] for event in events if "decision" in event] == expected and len(set(expected)) == 2
    assert events[-1]["summary"]["lost_frames"] == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"brainflow": "cyten"}, "no board 'cyten'; it has cyton"),
        ({"brainflow": "cyton"}, "calls its inputs .*name the electrode on each input"),
        ({"brainflow": "ganglion"}, "for 250 Hz, and ganglion gives 200"),
        ({"brainflow": "synthetic", "params": {"port": "x"}}, "no parameter 'port'"),
        ({"brainflow": "playback"}, "master_board"),
        ({}, "name the device"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(neurofix.InputError, match=message):
        neurofix.live(model, **options)
