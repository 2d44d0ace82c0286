"""Solving with a deadline. A worker that hangs or dies is replaced, and costs only its own job."""

import itertools
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from queue import PriorityQueue
from typing import Any

from central.model.errors import error_line
from central.service.executors import open_executor, usable_cores

log = logging.getLogger(__name__)

Job = Callable[[], Any]
_DIED = "the solver's worker died"
_POLL_SECONDS = 0.2
_PATIENT_SECONDS = 600  # The very first warm-up compiles the solver, and a first lesson has weeks to learn.
_QUEUED_FOR_A_WORKER = 16


@dataclass(frozen=True, eq=False)
class Outcome:
    answer: Any
    """What the job returned, unless it failed."""
    failure: str | None
    seconds: float
    cost_a_worker: bool = False


_Queue = PriorityQueue[tuple[int, int, Job | None, Callable[[Outcome], None] | None, float]]


class Workers:
    """A thread for each worker hands it one job at a time, so a deadline never counts time in the queue."""

    def __init__(
        self,
        scheduler: str | None,
        count: int | None,
        deadline_seconds: float,
        warm_up: Callable[[], object] | None = None,
    ) -> None:
        """`warm_up` runs in a worker before a job, and outside its deadline."""
        self._deadline_seconds, self._warm_up = deadline_seconds, warm_up
        self._in_process = count == 0
        self._stopping = threading.Event()
        self._order = itertools.count()
        self._cluster = _Cluster(scheduler) if scheduler else None
        # Two at least, so that the others go on while one hangs.
        count = count or max(self._cluster.threads() if self._cluster else usable_cores(), 2)
        self._main: _Queue = PriorityQueue()
        self._quarantine: _Queue = PriorityQueue()
        self._queues = [self._main] * count + [self._quarantine]
        self._threads = [
            threading.Thread(target=self._serve, args=(queue,), name="solve", daemon=True)
            for queue in self._queues
        ]
        for thread in self._threads:
            thread.start()

    def submit(
        self,
        job: Job,
        done: Callable[[Outcome], None],
        urgent: bool = False,
        suspect: bool = False,
        patient: bool = False,
    ) -> None:
        """Queues a job.

        The `suspect` jobs, of sites whose last one cost a worker, share a worker of their own.
        """
        seconds = max(self._deadline_seconds, _PATIENT_SECONDS * patient)
        queue = self._quarantine if suspect else self._main
        queue.put((0 if urgent else 1, next(self._order), job, done, seconds))

    def are_busy(self) -> bool:
        """Returns whether enough jobs wait. More would only hold memory, and grow stale."""
        return self._main.qsize() >= _QUEUED_FOR_A_WORKER * (len(self._queues) - 1)

    def close(self) -> None:
        self._stopping.set()
        for queue in self._queues:
            queue.put((-1, next(self._order), None, None, 0))
        for thread in self._threads:
            thread.join(10)
        if self._cluster:
            self._cluster.close()

    def _serve(self, queue: _Queue) -> None:
        worker = self._cluster or _Process(self._in_process)
        while True:
            _, _, job, done, seconds = queue.get()
            if job is None or done is None:
                break
            outcome = self._solve(worker, job, seconds)
            if outcome.failure == _DIED:  # Once more, since it need not have been this job that killed it.
                outcome = self._solve(worker, job, seconds)
            if not self._stopping.is_set():
                done(outcome)
        if worker is not self._cluster:
            worker.close()

    def _solve(self, worker: "_Process | _Cluster", job: Job, seconds: float) -> Outcome:
        start, answer, failure, cost_a_worker = time.monotonic(), None, None, True
        try:
            if self._warm_up and worker.is_cold():
                self._await(worker, self._warm_up, _PATIENT_SECONDS)
                start = time.monotonic()
            answer, cost_a_worker = self._await(worker, job, seconds), False
        except _OverdueError as error:
            failure = str(error)
        except BrokenExecutor:
            worker.close()
            failure = _DIED
        except BaseException as error:  # A job's SystemExit must not end this thread either.
            log.debug("a solve failed", exc_info=error)
            failure, cost_a_worker = f"the solver failed ({type(error).__name__}: {error_line(error)})", False
        return Outcome(answer, failure, time.monotonic() - start, cost_a_worker)

    def _await(self, worker: "_Process | _Cluster", job: Callable[[], Any], seconds: float) -> Any:
        deadline, future = time.monotonic() + seconds, worker.submit(job)
        while not wait([future], _POLL_SECONDS).done:
            if self._stopping.is_set():
                raise _OverdueError("the service stops")
            if time.monotonic() > deadline:
                worker.end(future)
                raise _OverdueError(f"the solve missed its deadline of {seconds:g} s")
        return future.result()


def load_solver() -> None:
    from central.solve.quadratic.solver import warm_up

    warm_up()


class _OverdueError(Exception):
    pass


class _Process:
    """One local worker, started when it is first needed."""

    def __init__(self, in_process: bool) -> None:
        self._in_process = in_process
        self._stack = ExitStack()
        self._executor: Executor | None = None

    def is_cold(self) -> bool:
        return self._executor is None and not self._in_process

    def submit(self, job: Callable[[], Any]) -> Future[Any]:
        if self._executor is None and self._in_process:
            self._executor = ThreadPoolExecutor(1)
            self._stack.callback(self._executor.shutdown, wait=False)
        self._executor = self._executor or self._stack.enter_context(open_executor(workers=1))
        return self._executor.submit(job)

    def end(self, future: Future[Any]) -> None:
        self.close()

    def close(self) -> None:
        self._executor = None
        self._stack.close()


class _Cluster:
    """Dask replaces a dead worker and repeats its jobs by itself, but cannot interrupt a job that hangs."""

    def __init__(self, scheduler: str) -> None:
        self._scheduler = scheduler
        self._stack = ExitStack()
        self._connecting = threading.Lock()
        self._client = self._connect()
        self._tasks: dict[Future[Any], Any] = {}

    def is_cold(self) -> bool:
        """Returns False: Dask chooses the worker, so a worker's first job loads the solver within its
        deadline.
        """
        return False

    def threads(self) -> int:
        return sum(self._client.nthreads().values())

    def submit(self, job: Callable[[], Any]) -> Future[Any]:
        with self._connecting:
            if self._client.status == "closed":
                self._stack.close()
                self._client = self._connect()
        future: Future[Any] = Future()
        task = self._tasks[future] = self._client.submit(_run, job, pure=False)

        def settle(_: object) -> None:
            self._tasks.pop(future, None)
            try:
                future.set_result(task.result(timeout=60))
            except BaseException as error:
                future.set_exception(error)

        task.add_done_callback(settle)
        return future

    def end(self, future: Future[Any]) -> None:
        if (task := self._tasks.pop(future, None)) is None:
            return
        try:
            busy = list(self._client.call_stack(keys=[task.key]))
            task.cancel()
            if busy:
                self._client.restart_workers(busy, timeout=60)
        except Exception as error:
            log.warning("a Dask worker that hangs could not be restarted: %s", error_line(error))

    def close(self) -> None:
        self._stack.close()

    def _connect(self) -> Any:
        # The executor has no way to end a job, so its client is used.
        executor: Any = self._stack.enter_context(open_executor(self._scheduler))
        return executor._client


def _run(job: Callable[[], Any]) -> Any:
    return job()
