"""The firmware's size, heap and flash wear: python -m benchmarks.firmware [--days 365]."""

import argparse
from contextlib import ExitStack
from pathlib import Path
from queue import Empty
from tempfile import TemporaryDirectory

from central.drivers.mqtt.brokers import Mosquitto
from central.drivers.mqtt.transport import BrokerAddress
from central.firmware.build.compiler import INSTALLED, build_firmware, emitted_version, module_for
from central.firmware.build.umqtt_source import umqtt_folder
from hil.rig.boards.process import BoardError, BoardProcess
from shared.slots import SLOTS_PER_DAY
from tests.edge.cellar import Cellar
from tests.edge.on_micropython import run_script
from tests.edge.test_network import certify

ERASE_CYCLES = 100_000
FILE_SYSTEMS = {"256-byte pages, 848 kB": (256, 212), "32-byte pages, 2 MB": (32, 512)}
WEAR_DAYS = 60
_AMPLE_KB = 32  # Above the heap in use: where the search for the smallest heap begins.
_IDLE = "import time\nwhile True: time.sleep_ms(50)\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365, help="how long the board runs")
    days = parser.parse_args().days
    firmware = build_firmware(emitted_version())
    print(f"Compiled firmware: {firmware.size_bytes / 1000:.1f} kB in {len(firmware.files)} files")

    with TemporaryDirectory() as scratch, Mosquitto() as broker:
        flash = Path(scratch)
        install_rig(flash)
        with BoardProcess(flash, entry="idle.py", paths=[flash / "rig"]) as idle:
            rig_kb = (idle.step(measure=True).heap_bytes or 0) / 1024
        print(f"The rig's stand-ins and umqtt: {rig_kb:.1f} kB of heap, left out below")
        daily_kb = [size / 1024 - rig_kb for size in live(flash, broker.address, days, 200)]
        half = len(daily_kb) // 2
        print(f"Heap in use: {max(daily_kb[: half or 1]):.1f} kB at most in the first half of {days} days,")
        print(f"             {max(daily_kb[half:]):.1f} kB in the second")
        least_kb = least_heap_kb(flash, broker.address, round(max(daily_kb) + rig_kb) + _AMPLE_KB)
        print(f"The smallest heap in which a day runs: {least_kb - rig_kb:.0f} kB")

        ca_file, lines = certify(flash, "broker")
        with Mosquitto(settings=[*lines, "allow_anonymous true"]) as secure:
            (flash / "boot.json").unlink()
            address = BrokerAddress("localhost", secure.address.port, tls=True, ca_file=ca_file)
            in_use_kb = live(flash, address, 1, 200)[0] / 1024
            print(f"Heap in use with TLS: {in_use_kb - rig_kb:.1f} kB")
            least_kb = least_heap_kb(flash, address, round(in_use_kb) + _AMPLE_KB)
            print(f"The smallest heap in which a day runs with TLS: {least_kb - rig_kb:.0f} kB")

    for name, (page_bytes, blocks) in FILE_SYSTEMS.items():
        wear = run_script("littlefs", "wear", page_bytes, blocks, WEAR_DAYS, heap_kb=32_000)
        years = ERASE_CYCLES / wear["busiest_block_erases_per_day"] / 365
        print(
            f"littlefs, {name}: {wear['writes_per_day']:.0f} writes of {wear['record_bytes']} bytes and "
            f"{wear['erases_per_day']:.1f} erases a day; the busiest block lasts {years:.0f} years"
        )


def install_rig(flash: Path) -> None:
    """The stand-ins are compiled too, so that no compiler needs room."""
    sources = {"umqtt/simple.py": umqtt_folder() / "umqtt" / "simple.py"} | {
        path.relative_to(INSTALLED).as_posix(): path
        for pattern in (
            "hil/__init__.py",
            "hil/rig/__init__.py",
            "hil/rig/boards/__init__.py",
            "hil/rig/boards/micropython/*.py",
        )
        for path in INSTALLED.glob(pattern)
    }
    rig = dict(module_for(emitted_version(), name, path.read_bytes()) for name, path in sources.items())
    everything = {f"rig/{name}": content for name, content in rig.items()} | {"idle.py": _IDLE.encode()}
    for name, content in everything.items():
        (flash / name).parent.mkdir(parents=True, exist_ok=True)
        (flash / name).write_bytes(content)


def live(flash: Path, broker: BrokerAddress, days: int, heap_kb: int) -> list[int]:
    """Behind the boot loader, with a schedule every hour. It returns the heap in use after each day."""
    with ExitStack() as stack:
        cellar = Cellar(stack, flash, broker, paths=[flash / "rig"], heap_kb=heap_kb)
        cellar.power_on()
        sizes = []
        for _ in range(days):
            for _ in range(SLOTS_PER_DAY // 4):
                cellar.schedule("0000", "0010" * 20)
                cellar.run(4)
                if cellar.board.resets or not cellar.board.status.connected:
                    raise BoardError("the board restarted, or lost its link")
            cellar.events.clear()
            sizes.append(cellar.board.step(measure=True).heap_bytes or 0)
        return sizes


def least_heap_kb(flash: Path, broker: BrokerAddress, enough_kb: int) -> int:
    """From above, since a board that runs out of memory can take a minute to be found out."""
    live(flash, broker, 1, enough_kb)
    while True:
        (flash / "boot.json").unlink(missing_ok=True)
        try:
            live(flash, broker, 1, enough_kb - 1)
        except (BoardError, Empty):
            return enough_kb
        enough_kb -= 1


if __name__ == "__main__":
    main()
