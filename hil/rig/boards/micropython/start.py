"""A board's power-on: `start.py SPEED SEED ENTRY PATH...`, in the folder that is its flash.

ENTRY is the file to run, such as `main.py`.
"""

import random
import sys


def power_on(speed: int, seed: int, entry: str) -> None:
    from hil.rig.boards.micropython import hardware, rig_time

    if sys.implementation.name != "micropython":
        from hil.rig.boards import cpython

        cpython.install()
    from hil.rig.boards.micropython import driver, tap

    for name in ("machine", "network", "ntptime"):
        sys.modules[name] = hardware
    sys.modules["time"] = rig_time
    random.seed(seed)
    tap.install()
    driver.Driver(speed)
    if sys.implementation.name == "micropython":  # As on a board, the source is never whole in the heap.
        execfile(entry, {"__name__": "__main__"})  # type: ignore[name-defined] # noqa: F821
    else:
        with open(entry) as file:
            exec(file.read(), {"__name__": "__main__"})
    while True:  # A board goes on to its REPL, with its pins as they are.
        rig_time.sleep(1)


if __name__ == "__main__":
    sys.path[:1] = [""] + sys.argv[4:]
    power_on(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
