"""Runs jobs on this computer's cores or on a Dask cluster, and yields each with its rows as it ends.

Both take jobs only as workers come free, and both outlive a worker that dies.
"""

import logging
import os
import signal
import tempfile
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from itertools import islice
from multiprocessing import resource_tracker

from joblib import Parallel, delayed

from neurofix.fixedpoint.errors import InputError, MissingToolError
from neurofix.studies.jobs import Job, Row, describe_error

log = logging.getLogger(__name__)
Work = Callable[[Job], list[Row]]
Results = Generator[tuple[Job, list[Row]], None, None]
_DIED = "its process died, perhaps for lack of memory"
_CONNECT_S = 10


def on_cores(work: Work, jobs: Iterable[Job], processes: int) -> Results:
    waiting, started = iter(jobs), dict[str, Job]()

    def alone(job: Job) -> tuple[Job, list[Row]]:
        try:
            # Asked for one process, joblib would use ours.
            with _workers(work, [job], 2, scratch) as results:
                [(_, rows)] = results
        except BrokenProcessPool:
            rows = job.failed(_DIED)
        return job, rows

    # A killed worker cannot remove its temporary files, so they all go into a folder of ours.
    with tempfile.TemporaryDirectory(prefix="neurofix-", ignore_cleanup_errors=True) as scratch:
        while processes > 1:
            try:
                with _workers(work, (started.setdefault(j.key, j) for j in waiting), processes, scratch) as results:
                    for key, rows in results:
                        yield started.pop(key), rows
                return
            except BrokenProcessPool:
                # One death ends every job under way. Alone, only the one that caused it fails again.
                log.warning("a worker died; running its neighbours' jobs again, one at a time")
                for key in list(started):
                    yield alone(started.pop(key))
        yield from map(alone, waiting)


@contextmanager
def _workers(work: Work, jobs: Iterable[Job], count: int, scratch: str) -> Iterator[Iterator[tuple[str, list[Row]]]]:
    """Each job's key and rows. Leaving before the last one kills the workers and the tools that they run."""
    parallel = Parallel(
        count, "loky", "generator_unordered", pre_dispatch="n_jobs", batch_size=1,
        initializer=_use_scratch, initargs=(scratch,),
    )  # fmt: skip
    with ExitStack() as stack:
        with _interrupts_held():
            results = parallel(delayed(_keyed)(work, job) for job in jobs)
            stack.callback(_cancel, results)
        yield results


def _cancel(results: Generator[object, None, None]) -> None:
    with warnings.catch_warnings(action="ignore"):  # joblib remarks on the tasks left undone.
        results.close()


def _use_scratch(folder: str) -> None:
    tempfile.tempdir = os.environ["TMPDIR"] = folder


def _keyed(work: Work, job: Job) -> tuple[str, list[Row]]:
    return job.key, work(job)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Puts Ctrl-C off until the block ends. Threads and processes started within it never get the signal.

    A terminal signals the workers too. Each would print a traceback, or die and have its job taken for a failure.
    """
    resource_tracker.ensure_running()  # Starting it unblocks the signal, and loky would start it.
    held: list[int] = []
    try:
        with ExitStack() as undo:
            if threading.current_thread() is threading.main_thread() and callable(signal.getsignal(signal.SIGINT)):
                # Python raises here even if the signal lands in an older thread, which does not block it.
                undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, lambda n, _: held.append(n)))
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            yield
    finally:
        if held:
            signal.raise_signal(signal.SIGINT)


def on_cluster(work: Work, jobs: Iterable[Job], address: str) -> Results:
    try:
        import distributed
        from distributed.comm.addressing import resolve_address
    except ImportError:
        raise MissingToolError("--scheduler needs Dask; install it with: pip install 'neurofix[cluster]'") from None
    try:
        resolve_address(address)  # A client with a malformed address is slow to give up.
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        waiting, ended = iter(jobs), distributed.as_completed(loop=client.loop)
        started: dict[distributed.Future[list[Row]], Job] = {}
        try:
            while True:
                # Dask blames a worker's death on every job that it holds, so none queues there.
                if not (threads := sum(client.nthreads().values())):
                    log.warning("the cluster has no workers; waiting for one")
                for job in islice(waiting, max(0, max(1, threads) - len(started))):
                    future = client.submit(work, job, pure=False)
                    started[future] = job
                    ended.add(future)
                if not started:
                    return
                future = next(ended)
                job = started.pop(future)
                if future.status == "cancelled":
                    raise ConnectionError("it cancelled a job")
                try:
                    rows = future.result()
                except Exception as error:
                    rows = job.failed(_DIED if isinstance(error, distributed.KilledWorker) else describe_error(error))
                yield job, rows
        except (OSError, RuntimeError) as error:
            raise InputError(f"lost the Dask scheduler at {address} ({error}); run again to resume") from None
