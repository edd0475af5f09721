"""Checks the files of a filter's export, as they are on disk, against the numba reference."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from neurofix.exporter import vectors
from neurofix.exporter.manifest import INTEGER_FILTER, VECTORS, Export
from neurofix.fixedpoint import integer_filter
from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.integer_filter import IntegerFilter, run_cases
from neurofix.fixedpoint.primitives import Words
from neurofix.fixedpoint.reference import as_counts
from neurofix.sim.coprocessor import check_coprocessor
from neurofix.sim.filter_core import check_core
from neurofix.sim.filter_firmware import check_host, check_soc
from neurofix.sim.host_check import check_tables
from neurofix.sim.results import Check, Verification, check_stored, unreadable
from neurofix.sim.soc_check import SocResult

log = logging.getLogger(__name__)

_SLOW_COUNTS = 1024
"""Of each of the first two cases, on the SoC, over a bus and on Icarus."""
_MOST_STREAMED = 1 << 20
"""Of a user's counts, through the core. The C on this computer takes them all."""


def verify_filter(
    export: Export,
    counts: ArrayLike | None,
    *,
    simulator: str,
    max_cycles: int | None,
    waves: Path | None,
    clock_hz: float | None,
    fail_fast: bool,
) -> Verification:
    """`counts` are (channels, frames), or several such signals. `max_cycles` is a budget on the core's frame."""
    place = INTEGER_FILTER
    try:
        integer = integer_filter.loads((export.folder / place).read_bytes())
        place = VECTORS
        stored = vectors.loads((export.folder / place).read_bytes())
        cases = _as_cases(integer, stored.counts)
    except (OSError, InputError) as error:
        return unreadable(place, error)
    groups = [cases] if counts is None else [cases, _as_cases(integer, counts)]
    short = cases[:2, :, : max(16, _SLOW_COUNTS // integer.n_channels)]
    streamed, left_out = _for_the_core(groups, short, simulator)
    jobs: dict[str, Callable[[], SocResult]] = {
        "core": partial(_check_core, export, integer, streamed, simulator, waves)
    }
    if export.bus:
        jobs["bus"] = partial(_check_bus, export, integer, short, simulator, waves)
    for build in [] if simulator == "icarus" else ["software", "coprocessor"][: 1 + export.bus]:
        jobs[build] = partial(check_soc, export, integer, short, coprocessor=build == "coprocessor")
    now = {stage: values.reshape(len(cases), -1) for stage, values in run_cases(integer, cases)._asdict().items()}
    checks = [check_stored(stored.expected, now, 0), *check_host(export, integer, groups), *check_tables(export)]
    measured: dict[str, SocResult] = {}
    with ThreadPoolExecutor(2) as pool:
        started = {name: job if fail_fast else pool.submit(job).result for name, job in jobs.items()}
        for name, finish in started.items():
            if fail_fast and not all(check.passed for check in checks):
                left_out.append("later checks: stopped at the first failure")
                break
            measured[name] = finish()
            checks.append(measured[name].check)
    cycles = {name: result.latency for name, result in measured.items() if result.latency}
    if "core" not in cycles:
        return Verification(checks, left_out=left_out, edited=export.edited)
    checks += _check_speed(cycles["core"]["frame"], integer.sfreq_hz, max_cycles, clock_hz)
    memory = measured["software"].memory if "software" in measured else {}
    return Verification(checks, {**cycles, "sfreq_hz": integer.sfreq_hz}, memory, left_out, export.edited)


def _for_the_core(groups: list[Words], short: Words, simulator: str) -> tuple[list[Words], list[str]]:
    """The cases that it gets, and what is left out."""
    if simulator == "icarus":
        return list(short), ["SoC: it is too slow for Icarus, which ran the start of two cases; use Verilator too"]
    most_frames = _MOST_STREAMED // short.shape[1]
    cut_short = f"long signals: the core got the first {most_frames:,} frames, and the C all of them"
    cases = [case[:, :most_frames] for group in groups for case in group]
    return cases, [cut_short] * (groups[-1].shape[2] > most_frames)


def _as_cases(integer: IntegerFilter, counts: ArrayLike) -> Words:
    cases = as_counts(counts)
    shape = f"({integer.n_channels}, samples)"
    require(
        1 <= cases.ndim <= 3 and cases.size and np.atleast_2d(cases).shape[-2] == integer.n_channels,
        f"the filter takes counts as (channels, samples), which is {shape}, not {cases.shape}",
    )
    return cases.reshape(-1, integer.n_channels, cases.shape[-1])


def _check_core(
    export: Export, integer: IntegerFilter, cases: list[Words], simulator: str, waves: Path | None
) -> SocResult:
    log.info("streaming %d test signals through the core", len(cases))
    file = waves / "filter.vcd" if waves else None
    comparison, cycles = check_core(export, integer, cases, simulator=simulator, waves=file)
    return SocResult(Check.of(comparison, 0), cycles, {})


def _check_bus(export: Export, integer: IntegerFilter, cases: Words, simulator: str, waves: Path | None) -> SocResult:
    log.info("testing the co-processor on its three buses")
    comparison = check_coprocessor(
        export.folder / "rtl", integer.bank(), cases, *run_cases(integer, cases),
        simulator=simulator, waves=waves / "coprocessor.vcd" if waves else None, name=export.rtl_name, engine="filters",
    )  # fmt: skip
    return SocResult(Check.of(comparison, 0), {}, {})


def _check_speed(frame: int, sfreq_hz: float, max_cycles: int | None, clock_hz: float | None) -> Iterator[Check]:
    if max_cycles is not None:
        excess = f"cycle budget: a frame takes {frame} cycles, more than the {max_cycles} allowed"
        yield Check("cycle budget", excess if frame > max_cycles else None)
    if clock_hz is not None:
        slow = f"clock: at {sfreq_hz:g} Hz the core needs {frame * sfreq_hz / 1e6:g} MHz, not {clock_hz / 1e6:g}"
        yield Check("clock", slow if frame * sfreq_hz > clock_hz else None)
