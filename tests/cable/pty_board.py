"""Real MicroPython behind a pseudo-terminal, with a folder for its flash. It restarts when it resets."""

import os
import select
import subprocess
import threading
import time
import tty
from contextlib import suppress
from pathlib import Path

import pytest

from hil.rig.boards.interpreter import find_interpreter

POWER_ON = Path(__file__).parent / "micropython" / "power_on.py"


class PtyBoard:
    """`bare` is the Unix port as it comes: no pins, no reset, and `main.py` does not start by itself."""

    def __init__(self, flash, bare=False, stuck_pin=None, heap_kb=200):
        interpreter = find_interpreter()
        if not interpreter.is_micropython:
            pytest.skip("there is no MicroPython here")
        flash.mkdir(parents=True, exist_ok=True)
        self.flash, self.events = flash, []
        self.unplug_after_bytes = None
        self.on_reset = lambda: None
        self._cable, self._port = os.openpty()
        tty.setraw(self._port)
        os.set_blocking(self._cable, False)
        self.port = os.ttyname(self._port)
        self._events, self._events_end = os.pipe()
        script = [] if bare else ["-i", str(POWER_ON), str(self._events_end), str(stuck_pin)]
        self._command = [*interpreter.command(heap_kb), *script]
        self._closing = False
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._power_on()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        self._power_off()
        for descriptor in (self._cable, self._port, self._events, self._events_end):
            os.close(descriptor)

    def levels(self, pin):
        return [words[2] for event in self.events if (words := event.split())[:2] == ["pin", str(pin)]]

    def await_firmware(self):
        """Until the last start has got past the relays, as far as the radio."""
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            latest = " ".join(self.events).rpartition("reset")[2]
            if "radio" in latest:
                return
            time.sleep(0.02)
        raise AssertionError(f"the firmware did not start: {self.events}")

    def _power_on(self):
        self._uart, self._terminal = os.openpty()
        tty.setraw(self._terminal)
        self._process = subprocess.Popen(
            self._command,
            stdin=self._terminal,
            stdout=self._terminal,
            stderr=self._terminal,
            cwd=self.flash,
            pass_fds=[self._events_end],
            start_new_session=True,
        )

    def _power_off(self):
        self._process.kill()
        self._process.wait()
        os.close(self._uart)
        os.close(self._terminal)

    def _serve(self):
        unfinished = b""
        while not self._closing:
            ready = select.select([self._cable, self._uart, self._events], [], [], 0.05)[0]
            if self._uart in ready:
                self._send(os.read(self._uart, 4096))
            if self._cable in ready:
                self._receive(os.read(self._cable, 1024))
            lines = []
            if self._events in ready:
                *lines, unfinished = (unfinished + os.read(self._events, 65536)).split(b"\n")
                self.events += [line.decode() for line in lines]
            if b"reset" in lines or b"bootloader" in lines:
                self._power_off()
                self.on_reset()
                self._power_on()

    def _send(self, output):
        with suppress(BlockingIOError):  # With nobody listening, a UART's output is lost.
            os.write(self._cable, output)

    def _receive(self, typed):
        if self.unplug_after_bytes is not None:
            self.unplug_after_bytes -= len(typed)
            if self.unplug_after_bytes < 0:
                return
        os.write(self._uart, typed)
