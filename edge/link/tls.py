"""TLS to the broker. A certificate is checked against the real-time clock, which a power cut resets."""

import ssl

from machine import RTC

from edge.dates import date_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def context(authorities: list[bytes], slot: int) -> "Any":
    RTC().datetime(date_of(slot) + (0,))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    tls.verify_mode = ssl.CERT_REQUIRED
    for authority in authorities:
        tls.load_verify_locations(cadata=authority)
    return tls
