"""A flashed board in the field: its loader and firmware on MicroPython, and a central for the time."""

import queue
import threading
from contextlib import ExitStack, suppress

from central.drivers.board.link import SiteLink
from central.drivers.board.peer import Numbers
from central.drivers.mqtt.transport import Transport
from hil.rig.boards.process import BoardProcess
from shared.slots import SLOT_SECONDS
from shared.wire.report import RESTING

PASS_MS = 100
START_S = 1_900_000_000


class Field:
    """Time passes slowly, except that a board which waits for its first slot is taken there at once."""

    def __init__(self, flash, site, board, store, broker):
        self.board, self.error = BoardProcess(flash), None
        self.link = SiteLink(site, lambda name: store.credentials(name).accepted_keys, Numbers())
        self.world, self.skip_ms = {}, 0
        self.peer, self.cut_power = self.link.peers[board], threading.Event()
        self._transport, self._inbox = Transport(broker), queue.SimpleQueue()
        self._transport.subscribe(self.link.topic_filter, lambda *message: self._inbox.put(message))
        self._stopping, self._now_ms = threading.Event(), START_S * 1000

    def __enter__(self):
        with ExitStack() as stack:
            stack.enter_context(self._transport).wait_until_ready()
            stack.enter_context(self.board)
            (thread := threading.Thread(target=self._run)).start()
            stack.callback(thread.join)
            stack.callback(self._stopping.set)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()
        if self.error:
            raise self.error

    def _run(self):
        try:
            while not self._stopping.wait(0.004):
                self._step()
        except Exception as error:
            self.error = error

    def _step(self):
        pass_ms, self.skip_ms = PASS_MS + self.skip_ms, 0
        with suppress(queue.Empty):
            events = self.link.receive(*self._inbox.get_nowait(), self._now_ms / 1000)
            if any(hasattr(event, "report") and event.report.mode == RESTING for event in events):
                pass_ms = (self.peer.report.until_slot * SLOT_SECONDS + 65) * 1000 - self._now_ms
        for message in self.link.outgoing(self._now_ms / 1000):
            self._transport.publish(message.topic, message.payload)
        if self.cut_power.is_set():
            self.board.power_off()
            self.board.power_on()
            self.board.collect()
            self.cut_power.clear()
        while pass_ms > 0:  # A slot at a time, as the board would see them.
            step_ms = min(pass_ms, SLOT_SECONDS * 1000)
            self._now_ms, pass_ms = self._now_ms + step_ms, pass_ms - step_ms
            self.board.step(pass_ms=step_ms, **self.world)
