"""Jobs and schemes that misbehave. Workers import this module, so it stays light."""

import os
import signal
import time
from dataclasses import replace
from functools import partial
from pathlib import Path


def hang(pid_file):
    Path(pid_file).write_text(str(os.getpid()))
    time.sleep(600)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_once(marker, job):
    if not Path(marker).exists():
        Path(marker).touch()
        die()
    return job()


def fail():
    raise ArithmeticError("singular")


class Sabotaged:
    """A scheme whose job goes through `spoil`, while that is set."""

    def __init__(self, scheme):
        self.name, self.spoil, self._scheme = scheme.name, None, scheme

    def prepare(self, given):
        task = self._scheme.prepare(given)
        return replace(task, job=partial(self.spoil, task.job)) if self.spoil else task
