"""Checks the files of a filter's export, as they are on disk, against the numba reference."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neurofix.exporter import vectors
from neurofix.exporter.manifest import INTEGER_FILTER, VECTORS, Export
from neurofix.fixedpoint import integer_filter
from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.integer_filter import IntegerFilter, run_cases
from neurofix.fixedpoint.primitives import Words
from neurofix.fixedpoint.reference import as_counts
from neurofix.sim.comparison import Comparison
from neurofix.sim.coprocessor import check_coprocessor
from neurofix.sim.filter_core import check_core
from neurofix.sim.filter_firmware import check_host, check_soc
from neurofix.sim.host_check import check_tables
from neurofix.sim.results import Check, Verification, unreadable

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
    result = Verification([_check_stored(integer, cases, stored), *check_host(export, integer, groups)])
    result.checks.extend(check_tables(export))
    on_icarus, most_frames = simulator == "icarus", _MOST_STREAMED // integer.n_channels
    streamed = list(short) if on_icarus else [case[:, :most_frames] for group in groups for case in group]
    if groups[-1].shape[2] > most_frames and not on_icarus:
        result.left_out.append(f"long signals: the core got the first {most_frames:,} frames, and the C all of them")

    def core() -> Check:
        log.info("streaming %d test signals through the core", len(streamed))
        file = waves / "filter.vcd" if waves else None
        comparison, result.latency["core"] = check_core(export, integer, streamed, simulator=simulator, waves=file)
        return Check.of(comparison, 0)

    def soc(build: str) -> Check:
        log.info("running the C on the simulated RISC-V%s", "" if build == "software" else ", with the co-processor")
        check, result.latency[build], memory = check_soc(export, integer, short, coprocessor=build != "software")
        result.memory.update(memory if build == "software" else {})
        return check

    jobs: list[Callable[[], Check]] = [core]
    if export.bus:
        jobs.append(lambda: _check_bus(export, integer, short, simulator, waves))
    if on_icarus:
        result.left_out.append("SoC: it is too slow for Icarus, which ran the start of two cases; use Verilator too")
    else:
        jobs += [lambda: soc("software"), *[lambda: soc("coprocessor")] * export.bus]
    with ThreadPoolExecutor(2) as pool:
        pending = (job() for job in jobs) if fail_fast else pool.map(lambda job: job(), jobs)
        while not (fail_fast and not result.passed) and (check := next(pending, None)):
            result.checks.append(check)
    if fail_fast and not result.passed:
        result.left_out.append("later checks: stopped at the first failure")
    latency = {build: cycles for build in ("core", "software", "coprocessor") if (cycles := result.latency.get(build))}
    checks = [*result.checks, *_check_speed(latency, integer.sfreq_hz, max_cycles, clock_hz)]
    rates = {"sfreq_hz": integer.sfreq_hz} if "core" in latency else None
    return Verification(checks, latency | rates if rates else {}, result.memory, result.left_out, export.edited)


def _as_cases(integer: IntegerFilter, counts: ArrayLike) -> Words:
    cases = as_counts(counts)
    shape = f"({integer.n_channels}, samples)"
    require(
        1 <= cases.ndim <= 3 and cases.size and np.atleast_2d(cases).shape[-2] == integer.n_channels,
        f"the filter takes counts as (channels, samples), which is {shape}, not {cases.shape}",
    )
    return cases.reshape(-1, integer.n_channels, cases.shape[-1])


def _check_stored(integer: IntegerFilter, cases: Words, stored: vectors.Vectors) -> Check:
    comparison = Comparison("stored vectors")
    for stage, values in run_cases(integer, cases)._asdict().items():
        comparison.compare(stage, stored.expected.get(stage, []), values.reshape(len(cases), -1))
    return Check.of(comparison, 0)


def _check_bus(export: Export, integer: IntegerFilter, cases: Words, simulator: str, waves: Path | None) -> Check:
    log.info("testing the co-processor on its three buses")
    comparison = check_coprocessor(
        export.folder / "rtl", integer.bank(), cases, *run_cases(integer, cases),
        simulator=simulator, waves=waves / "coprocessor.vcd" if waves else None, name=export.rtl_name, engine="filters",
    )  # fmt: skip
    return Check.of(comparison, 0)


def _check_speed(
    latency: dict[str, Any], sfreq_hz: float, max_cycles: int | None, clock_hz: float | None
) -> list[Check]:
    checks = []
    if frame := latency.get("core", {}).get("frame"):
        if max_cycles is not None:
            excess = f"cycle budget: a frame takes {frame} cycles, more than the {max_cycles} allowed"
            checks.append(Check("cycle budget", excess if frame > max_cycles else None))
        if clock_hz is not None:
            slow = f"clock: at {sfreq_hz:g} Hz the core needs {frame * sfreq_hz / 1e6:g} MHz, not {clock_hz / 1e6:g}"
            checks.append(Check("clock", slow if frame * sfreq_hz > clock_hz else None))
    return checks
