"""What the loader calls. The safe mode leaves out the controller and its records: they may be the fault."""

from edge import panel, settings
from edge.ticks import Stopwatch, sleep_ms
from edge.update.desk import AdminHandler
from shared.wire import topics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.loader import Boot

THREE_FLASHES = 0x0049
_IDLE_MS = 50


def run(boot: "Boot") -> None:
    from edge import main

    main.run(AdminHandler(boot), watchdog=boot)


def rescue(boot: "Boot") -> None:
    """Release every relay, and listen for the operator."""
    stored = settings.load()
    panel.Relays(stored)
    from edge.link.client import Link

    led, stopwatch, desk = panel.Led(stored.led), Stopwatch(), AdminHandler(boot)
    desk.use(stored)

    def keep_alive() -> None:
        boot.feed()
        led.show(THREE_FLASHES, stopwatch.lap_ms())

    link = Link(stored, (topics.ADMIN,), keep_alive)
    while True:
        for _, request in link.poll():
            answer = desk.handle(request)
            if answer:
                link.send(topics.ADMIN_REPLY, answer)
        desk.tick()
        keep_alive()
        sleep_ms(_IDLE_MS)
