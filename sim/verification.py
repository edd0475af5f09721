"""Checks the files of an export, as they are on disk, against the numba reference."""

import logging
import math
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neurofix.exporter import stress, vectors
from neurofix.exporter.manifest import INTEGER_MODEL, VECTORS, Export, open_export
from neurofix.fixedpoint import storage
from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Words
from neurofix.fixedpoint.reference import as_counts, run_trials
from neurofix.sim.coprocessor import check_coprocessor
from neurofix.sim.filter_verification import verify_filter
from neurofix.sim.host_check import check_host, check_tables
from neurofix.sim.results import Check, Verification, check_stored, unreadable
from neurofix.sim.runner import SIMULATORS
from neurofix.sim.soc_check import Signal, SocResult, check_soc
from neurofix.sim.workloads import USUAL_SOC_DECISIONS, for_the_coprocessor, for_the_soc

__all__ = ["Verification", "measure", "verify"]

log = logging.getLogger(__name__)

ASSUMED_CLOCK_HZ = 150e6
_ICARUS_TRIALS = 2
_BUILDS = ("software", "coprocessor")


def verify(
    export_dir: str | os.PathLike[str],
    counts: ArrayLike | None = None,
    *,
    simulator: str = "verilator",
    max_cycles: int | None = None,
    waves: bool | Path = False,
    clock_hz: float | None = None,
    soc_decisions: int = USUAL_SOC_DECISIONS,
    fail_fast: bool = False,
) -> Verification:
    """Run every check of docs/verification.md on the stored trials and on `counts` (trials, channels, samples).

    `max_cycles` is a budget on a decision's `total` with the co-processor. `waves` is a folder for VCD files, or True
    for `waves/` in the export. Without `clock_hz`, 150 MHz is assumed. `fail_fast` stops at the first check that
    fails. A fault in the export's files gives a failed result, not an exception.
    """
    clock = {"clock_hz": ASSUMED_CLOCK_HZ if clock_hz is None else clock_hz, "clock_assumed": clock_hz is None}
    clock_hz = clock["clock_hz"]
    require(simulator in SIMULATORS, f"unknown simulator {simulator!r}; choose {' or '.join(SIMULATORS)}")
    require(0 < clock_hz < math.inf, f"the clock must be above 0 Hz, not {clock_hz}")
    require(soc_decisions >= 1, f"the SoC must make at least one decision, not {soc_decisions}")
    require(max_cycles is None or max_cycles >= 1, f"the cycle budget must be at least 1, not {max_cycles}")
    on_icarus = simulator == "icarus"
    export = open_export(Path(export_dir))
    folder = export.folder / "waves" if waves is True else Path(waves) if waves else None
    if export.kind == "filter":
        limits: dict[str, Any] = {"max_cycles": max_cycles, "clock_hz": None if clock["clock_assumed"] else clock_hz}
        return verify_filter(export, counts, simulator=simulator, waves=folder, fail_fast=fail_fast, **limits)
    require(max_cycles is None or not on_icarus, "a cycle budget needs the SoC, which is too slow on Icarus; drop one")
    place = INTEGER_MODEL
    try:
        model = storage.loads((export.folder / place).read_bytes())
        place = VECTORS
        stored = vectors.loads((export.folder / place).read_bytes())
        stored_counts = vectors.trial_counts(model, stored.counts)
    except (OSError, InputError) as error:
        return unreadable(place, error)
    given = vectors.trial_counts(model, counts)

    log.info("verifying %d stored and %d given trials", len(stored_counts), len(given))
    now = vectors.stored_values(run_trials(model, stored_counts))
    checks = [check_stored(stored.expected, now, len(stored_counts))]

    # An earlier release stored other stress trials.
    stresses = stress.stress_counts(model)
    added = [trial for trial in stresses if not (stored_counts == trial).all(axis=(1, 2)).any()]
    own = as_counts([*stored_counts, *added])
    trials = np.concatenate([given, own])
    alone, left_out = (
        (own[:_ICARUS_TRIALS], []) if on_icarus else for_the_coprocessor(model, given[:soc_decisions], own)
    )

    def soc(coprocessor: bool) -> tuple[SocResult, list[str]]:
        some, stream, omitted = for_the_soc(model, trials[:soc_decisions], stresses[0], trials, coprocessor=coprocessor)
        options: dict[str, Any] = {"clock_hz": clock_hz, "waves": folder, "stressed": len(some.counts) > 1}
        return check_soc(export, model, some, stream, coprocessor=coprocessor, **options), omitted

    def before_the_soc() -> Iterator[Check]:
        yield from check_host(
            export, model, trials, stress.varied_counts(model, own[: max(1, len(own) - len(stresses))])
        )
        yield from check_tables(export)
        yield _check_alone(export, model, alone, simulator, folder)

    pending = before_the_soc()
    while fail_fast and checks[-1].passed and (check := next(pending, None)):
        checks.append(check)
    if fail_fast and not checks[-1].passed:
        return Verification(checks, left_out=["later checks: stopped at the first failure"], edited=export.edited)
    with ThreadPoolExecutor(2) as pool:
        builds = () if on_icarus else _BUILDS
        soc_jobs = {build: pool.submit(soc, coprocessor=build == "coprocessor") for build in builds}
        try:
            checks += pending
            results = {build: job.result()[0] for build, job in soc_jobs.items()}
            left_out += [reason for job in soc_jobs.values() for reason in job.result()[1]]
        finally:
            pool.shutdown(cancel_futures=True)
    if on_icarus:
        reason = "SoC: a decoder on it is too slow for Icarus; verify with Verilator too"
        log.warning("Left out %s", reason)
        return Verification(checks, left_out=[reason], edited=export.edited)

    checks += [result.check for result in results.values()]
    latency: dict[str, Any] = {build: result.latency for build, result in results.items() if result.latency}
    if max_cycles is not None and "coprocessor" in latency:
        total = max(latency["coprocessor"].get(key, 0) for key in ("total", "saturated_total"))
        excess = f"cycle budget: a decision takes {total} cycles, more than the {max_cycles} allowed"
        checks.append(Check("cycle budget", excess if total > max_cycles else None))
    response_s = latency.get("coprocessor", {}).get("response", 0) / clock_hz
    if response_s > model.hop / model.sfreq_hz:
        log.warning(
            "a decision takes %.2g s at %g MHz, so a stream needs a longer `hop_s=`", response_s, clock_hz / 1e6
        )
    return Verification(
        checks, clock | latency if latency else {}, results["coprocessor"].memory, left_out, export.edited
    )


def measure(export_dir: Path, model: IntegerModel, counts: Words) -> Verification:
    """Cycles and memory from the SoC's two builds on these trials, which are checked too. Far quicker than `verify`."""
    export, trials = open_export(export_dir), Signal(counts, run_trials(model, counts))
    results = {
        build: check_soc(export, model, trials, None, coprocessor=build == "coprocessor", clock_hz=1, waves=None)
        for build in _BUILDS
    }
    latency = {build: result.latency for build, result in results.items()}
    return Verification([result.check for result in results.values()], latency, results["coprocessor"].memory)


def _check_alone(export: Export, model: IntegerModel, counts: Words, simulator: str, waves: Path | None) -> Check:
    expected = run_trials(model, counts)
    comparison = check_coprocessor(
        export.folder / "rtl", model, counts, expected.lanes, expected.saturations,
        simulator=simulator, waves=waves / "coprocessor.vcd" if waves else None,
        name=export.rtl_name, aborts=export.version >= 2, engine=export.engine,
    )  # fmt: skip
    return Check.of(comparison, 0)
