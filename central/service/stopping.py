"""Running until Ctrl-C or SIGTERM, and then ending in good order."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def until_stopped() -> Iterator[ExitStack]:
    """Runs until a signal.

    The block starts things on the stack; leaving it waits for a signal. A second one ends it at once.
    """
    signals: list[int] = []

    def note(number: int, _frame: object) -> None:
        # No exception, which could land in the middle of starting or stopping something.
        signals.append(number)
        if len(signals) > 1:
            os._exit(128 + number)

    for each in _SIGNALS:
        signal.signal(each, note)
    logging.basicConfig(format="%(asctime)s %(levelname)s: %(message)s", level=logging.WARNING, force=True)
    for part in ("central.service", "central.control"):
        logging.getLogger(part).setLevel(logging.INFO)
    with ExitStack() as stack:
        yield stack
        while not signals:
            time.sleep(0.1)
    if any(thread.name == "step" for thread in threading.enumerate()):
        # A site is still loading, perhaps in native code that would crash as the interpreter goes.
        sys.stdout.flush()
        os._exit(0)
