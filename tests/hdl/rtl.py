"""Helpers for tests that need an export's rtl/ folder."""

from neurofix.fixedpoint.reference import run_trials
from neurofix.hdl.files import rtl_files
from neurofix.sim.coprocessor import check_coprocessor


def write_rtl(model, export_dir, engine="features"):
    folder = export_dir / "rtl"
    folder.mkdir()
    for name, text in rtl_files(model, engine=engine).items():
        (folder / name).write_text(text)
    return folder


def check(folder, model, counts, simulator="icarus"):
    trace = run_trials(model, counts)
    return check_coprocessor(folder, model, counts, trace.lanes, trace.saturations, simulator=simulator)
