"""MQTT topics: `unripple/<site>/<board>/<leaf>`."""

from binascii import hexlify
from hashlib import sha256

DOWN = "down"
UP = "up"
ADMIN = "admin"
ADMIN_REPLY = "admin-reply"

_PLAIN = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_."
# Older umqtt cannot subscribe to a topic of more than 122 bytes.
_LONGEST_LEVEL = 48


def level(name: str) -> str:
    """Returns any name as one topic level, with no wildcard in it. Different names give different levels."""
    raw = name.encode()
    text = "".join([chr(byte) if bytes([byte]) in _PLAIN else "%%%02X" % byte for byte in raw])
    if len(text) <= _LONGEST_LEVEL:
        return text
    return text[: _LONGEST_LEVEL - 25] + "~" + hexlify(sha256(raw).digest()[:12]).decode()


def topic(site: str, board: str, leaf: str) -> str:
    return "unripple/%s/%s/%s" % (level(site), level(board), leaf)


# Central only.
def every_board(site: str, leaf: str) -> str:
    """Returns the filter that matches `leaf` for all of a site's boards."""
    return "unripple/%s/+/%s" % (level(site), leaf)


def client_id(site: str, board: str) -> str:
    """Returns a board's MQTT name. It also serves as a broker login: it holds no colon, slash or space."""
    return level(board) + "@" + level(site)
