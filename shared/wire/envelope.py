"""The signed wrapping of every message: version, kind, address, body, tag."""

from hashlib import sha256

VERSION = 1
KEY_BYTES = 32
MAX_MESSAGE_BYTES = 2304  # Room for the longest report there can be.

# Why a message is dropped. A report counts them in this order.
FORGED = "forged"
REPLAYED = "replayed"
STALE = "stale"
OVERSIZED = "oversized"
MALFORMED = "malformed"
OTHER_BOARD = "other_board"
UNSUPPORTED = "unsupported"
REFUSED = "refused"
DROP_REASONS = (FORGED, REPLAYED, STALE, OVERSIZED, MALFORMED, OTHER_BOARD, UNSUPPORTED, REFUSED)

_HEADER_BYTES = 6
_TAG_BYTES = 16
_SHA256_BLOCK_BYTES = 64


class DroppedError(Exception):
    """Its one argument is one of `DROP_REASONS`."""


class Channel:
    """One direction of one board's traffic. The tag covers the topic, so a message is good nowhere else."""

    def __init__(self, key: bytes, topic: str) -> None:
        if len(key) != KEY_BYTES:
            raise ValueError("a board's key is 32 bytes long")
        self.topic = topic
        self._address = sha256(topic.encode()).digest()[:4]
        padded = key + bytes(_SHA256_BLOCK_BYTES - KEY_BYTES)
        self._inner = bytes([byte ^ 0x36 for byte in padded]) + topic.encode() + b"\0"
        self._outer = bytes([byte ^ 0x5C for byte in padded])

    def seal(self, kind: int, body: bytes) -> bytes:
        signed = bytes([VERSION, kind]) + self._address + body
        if len(signed) + _TAG_BYTES > MAX_MESSAGE_BYTES:
            raise ValueError("a message is longer than %d bytes" % MAX_MESSAGE_BYTES)
        return signed + self._tag(signed)

    def open(self, message: bytes) -> tuple[int, bytes]:
        """Returns the kind and the body. Nothing of the body is looked at before the tag is checked."""
        if len(message) > MAX_MESSAGE_BYTES:
            raise DroppedError(OVERSIZED)
        if len(message) < _HEADER_BYTES + _TAG_BYTES:
            raise DroppedError(MALFORMED)
        if message[0] != VERSION:
            raise DroppedError(UNSUPPORTED)
        if message[2:_HEADER_BYTES] != self._address:
            raise DroppedError(OTHER_BOARD)
        signed = message[:-_TAG_BYTES]
        difference = 0  # Every byte is compared, so that the time taken tells a forger nothing.
        for ours, theirs in zip(self._tag(signed), message[-_TAG_BYTES:]):
            difference |= ours ^ theirs
        if difference:
            raise DroppedError(FORGED)
        return message[1], signed[_HEADER_BYTES:]

    def _tag(self, signed: bytes) -> bytes:
        """Returns HMAC-SHA256 (RFC 2104), which MicroPython lacks."""
        inner = sha256(self._inner)
        inner.update(signed)
        return sha256(self._outer + inner.digest()).digest()[:_TAG_BYTES]
