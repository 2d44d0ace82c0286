"""A host's IPv4 address (RFC 1035). `getaddrinfo` has no timeout, and can outlast the Pico's watchdog."""

import errno
import os
import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.link.waiting import Waiter

PORT = 53
_ADDRESS_RECORD = b"\0\1\0\1"  # Type A, class IN.


def is_numeric(host: str) -> bool:
    return ":" in host or host.replace(".", "").isdigit()


def resolve(host: str, server: str, waiter: "Waiter") -> str:
    if host == "localhost":
        return "127.0.0.1"
    if is_numeric(host):
        return host
    if server == "0.0.0.0":
        raise OSError("no name server")
    labels = [bytes([len(label)]) + label for label in host.rstrip(".").encode().split(b".")]
    query = os.urandom(2) + b"\1\0\0\1\0\0\0\0\0\0" + b"".join(labels) + b"\0" + _ADDRESS_RECORD
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        sock.setblocking(False)
        sock.connect(socket.getaddrinfo(server, PORT)[0][-1])
        sock.send(query)
        while True:
            if waiter.wait(sock):
                reply = sock.recv(512)
                if reply[:2] == query[:2]:
                    return address_in(reply, len(query))
    finally:
        sock.close()


def address_in(reply: bytes, at: int) -> str:
    """Returns the first address among the records from `at`. Aliases come before it."""
    for _ in range(reply[7] if len(reply) > at else 0):
        while at < len(reply) and 0 < reply[at] < 0xC0:
            at += reply[at] + 1
        at += 2 if reply[at : at + 1] >= b"\xc0" else 1  # A name ends in a pointer, or in a zero.
        if len(reply) < at + 14:
            break
        if reply[at : at + 4] == _ADDRESS_RECORD:
            return "%d.%d.%d.%d" % tuple(reply[at + 10 : at + 14])
        at += 10 + (reply[at + 8] << 8 | reply[at + 9])
    raise OSError(errno.EHOSTUNREACH)
