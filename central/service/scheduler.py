"""A few threads that step many sites: the most urgent first, and no site in two threads at once."""

import heapq
import itertools
import logging
import threading
import time
import zlib
from collections.abc import Callable
from enum import IntEnum

log = logging.getLogger(__name__)

Step = Callable[[], None]
_BUSY_SECONDS = 0.1


class Urgency(IntEnum):
    EVENT = 0
    CYCLE = 1
    LOAD = 2


class Chores:
    """Spreads the sites' daily work, which would all fall at midnight: learning, and deleting the old.

    The first few that ask in a slot may go ahead, so a small fleet never waits. Each of the others has its
    turn once in `TURN_SLOTS`.
    """

    TURN_SLOTS = 16
    AT_ONCE = 50

    def __init__(self) -> None:
        self._slot, self._begun = 0, set[str]()
        self._lock = threading.Lock()

    def may_begin(self, site: str, slot: int) -> bool:
        with self._lock:
            if slot != self._slot:
                self._slot, self._begun = slot, set()
            if len(self._begun) < self.AT_ONCE:
                self._begun.add(site)
            return site in self._begun or (zlib.crc32(site.encode()) - slot) % self.TURN_SLOTS == 0


class SiteScheduler:
    def __init__(self, threads: int, is_busy: Callable[[], bool] = lambda: False) -> None:
        """While `is_busy`, only events are stepped."""
        self._is_busy = is_busy
        self._heap: list[tuple[Urgency, int, Step]] = []
        self._waiting: dict[Step, Urgency] = {}
        self._running: set[Step] = set()
        self._order = itertools.count()
        self._changed = threading.Condition()
        self._stopping = False
        self._progressed = time.monotonic()
        # Daemons, so that one which is stuck cannot keep the process from ending.
        self._threads = [
            threading.Thread(target=self._work, name="step", daemon=True) for _ in range(threads)
        ]

    @property
    def idle(self) -> bool:
        with self._changed:
            return not self._waiting and not self._running

    @property
    def stalled_seconds(self) -> float:
        """For how long steps have waited without any one beginning."""
        with self._changed:
            return time.monotonic() - self._progressed if self._heap else 0

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def ask(self, step: Step, urgency: Urgency) -> None:
        """Queues a step. Asking again before it has begun adds nothing."""
        with self._changed:
            if step not in self._waiting or urgency < self._waiting[step]:
                self._waiting[step] = urgency
                if step not in self._running:
                    self._queue(step)

    def stop(self, wait_seconds: float) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        deadline = time.monotonic() + wait_seconds
        for thread in self._threads:
            if thread.is_alive():
                thread.join(max(deadline - time.monotonic(), 0))

    def _queue(self, step: Step) -> None:
        if not self._heap:
            self._progressed = time.monotonic()
        heapq.heappush(self._heap, (self._waiting[step], next(self._order), step))
        self._changed.notify()

    def _next(self) -> Step | None:
        with self._changed:
            while True:
                self._changed.wait_for(lambda: self._heap or self._stopping)
                if self._stopping:
                    return None
                if self._heap[0][0] != Urgency.EVENT and self._is_busy():
                    self._changed.wait(_BUSY_SECONDS)
                    continue
                urgency, _, step = heapq.heappop(self._heap)
                if self._waiting.get(step) == urgency and step not in self._running:
                    del self._waiting[step]
                    self._running.add(step)
                    self._progressed = time.monotonic()
                    return step

    def _work(self) -> None:
        while step := self._next():
            try:
                step()
            except Exception:
                log.exception("a site's step failed")
            with self._changed:
                self._running.discard(step)
                if step in self._waiting:
                    self._queue(step)
