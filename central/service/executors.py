"""Where costly jobs run: in processes on this machine, or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor, InvalidStateError
from contextlib import contextmanager

import loky

from central.model.errors import InputError

_CONNECT_SECONDS = 10
# Each worker has a core, and idle threads would spin on the others.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}


@contextmanager
def open_executor(scheduler: str | None = None, workers: int | None = None) -> Iterator[Executor]:
    """Yields the Dask cluster at the address `scheduler`, or else `workers` local processes, one a core by
    default.

    Jobs and results are pickled. Leaving the block drops the jobs that are unfinished.
    """
    with _local_pool(workers or usable_cores()) if scheduler is None else _cluster(scheduler) as executor:
        yield executor


def usable_cores() -> int:
    """Returns the number of cores, within a container's limit, if there is one."""
    return loky.cpu_count()


@contextmanager
def _local_pool(workers: int) -> Iterator[Executor]:
    # Unlike the standard pool, loky's can end a job that has begun, takes a function from a notebook,
    # and does not run the caller's script again in each worker.
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_serve_parent_only, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield pool
    finally:
        logging.getLogger("concurrent.futures").addFilter(_not_about_a_cancelled_job)
        pool.shutdown(kill_workers=True)


def _not_about_a_cancelled_job(record: logging.LogRecord) -> bool:
    """Filters the log.

    loky 3.7 ends its workers properly when a queued job was cancelled, but logs a traceback.
    """
    return not (record.exc_info and isinstance(record.exc_info[1], InvalidStateError))


def _serve_parent_only(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def _cluster(scheduler: str) -> Iterator[Executor]:
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise InputError("a scheduler needs Dask: run pip install '.[dask]' in a clone") from None
    try:
        resolve_address(scheduler)  # A client that fails on the address itself hangs when it is collected.
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        # Not pure: Dask would otherwise answer a job from its memory of an equal one.
        yield client.get_executor(pure=False)
