"""Releases, and listens for the operator. It leaves out the controller, which may be at fault."""

import os

from edge import panel, settings_file
from edge.health import health
from edge.link.client import Link
from edge.ticks import Stopwatch, sleep_ms
from edge.update.desk import AdminHandler
from shared.wire import topics
from shared.wire.envelope import Channel
from shared.wire.report import REPORT, SESSION_BYTES, WILL, Report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.loader import Boot

_IDLE_MS = 50
_REPORT_EVERY_MS = 300_000


def run(boot: "Boot") -> None:
    stored = settings_file.load()
    panel.Relays(stored)
    led, stopwatch, report = panel.Led(stored.led), Stopwatch(), Report()
    up = Channel(stored.key, topics.topic(stored.site, stored.board, topics.UP))
    report_in_ms = 0

    def keep_alive() -> None:
        nonlocal report_in_ms
        boot.feed()
        elapsed_ms = stopwatch.lap_ms()
        report_in_ms = max(report_in_ms - elapsed_ms, 0)
        led.show(panel.THREE_FLASHES, elapsed_ms)

    def open_session() -> bytes:
        nonlocal report_in_ms
        report.session, report_in_ms = os.urandom(SESSION_BYTES), 0
        return up.seal(WILL, report.session)

    link = Link(stored, (topics.ADMIN,), keep_alive, open_session)
    desk = AdminHandler(boot, stored, link)
    while True:
        for _, request in link.poll():
            answer = desk.handle(request)
            if answer:
                link.send(topics.ADMIN_REPLY, answer)
        keep_alive()
        if link.connected and not report_in_ms:
            report.serial, report.health = report.serial + 1, health(boot, link)
            report_in_ms = _REPORT_EVERY_MS
            link.send(topics.UP, up.seal(REPORT, report.body()))
        desk.tick(False)
        sleep_ms(_IDLE_MS)
