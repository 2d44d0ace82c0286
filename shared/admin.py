"""The operator's requests to a board, and its answer. They travel signed, on the admin topics.

A request that changes anything must repeat the board's current challenge, which is good once and for
minutes only. So none can be replayed or held back, and the operator needs neither a clock nor a counter.
A board's rescue firmware is as old as its flashing: these fields may only ever be appended to.
"""

from hashlib import sha256

from shared.wire.envelope import KEY_BYTES
from shared.wire.fields import Reader, Writer

STATUS = 128
BEGIN = 129  # The firmware's id, and perhaps its owner's signature.
CHUNK = 130  # Its number, a path, and bytes to append to that file.
ACTIVATE = 131
TERMS = 132  # As in `orders.Terms`.
KEY = 133  # A salt, and the new key masked by `mask_key`.
NETWORK = 134  # A salt, and JSON masked by `mask`: `wifi`, `spare_wifi` or `broker`.
KEEP_NETWORK = 135  # That salt. It must come by the network on trial.
ANSWER = 192

DONE = 0
EXPIRED = 1
OUT_OF_TURN = 2
REFUSED = 3
CORRUPT = 4
FLASH_FAILED = 5
UNSUPPORTED = 6
UNSIGNED = 7

NONCE_BYTES = 8
CHUNK_BYTES = 1024
MAX_NETWORKS = 4
NETWORK_TRIAL_MS = 15 * 60_000
OWNER_EXPONENT = 65537


class Answer:
    """Every request gets the whole status, so a lost answer is made good by the next."""

    def __init__(self) -> None:
        self.nonce = b""  # The request's.
        self.outcome = DONE
        self.challenge = b""
        self.mode = ""  # The loader's: running, trial or safe.
        self.firmware_id = ""
        self.mpy_version = 0
        self.restart_due = False
        self.incoming_id = ""
        self.chunks = 0  # Of the incoming firmware.
        self.rejected_id = ""  # The last that was rolled back.
        self.fault = ""

    def body(self) -> bytes:
        out = Writer().blob(self.nonce).numbers(self.outcome).blob(self.challenge)
        out.text(self.mode).text(self.firmware_id).numbers(self.mpy_version, int(self.restart_due))
        out.text(self.incoming_id).numbers(self.chunks).text(self.rejected_id)
        return out.blob(self.fault.encode()).body()

    # Central only.
    @staticmethod
    def read(body: bytes) -> "Answer":
        fields, answer = Reader(body), Answer()
        answer.nonce, answer.outcome = fields.blob(NONCE_BYTES), fields.number()
        answer.challenge, answer.mode = fields.blob(NONCE_BYTES), fields.text()
        answer.firmware_id, answer.mpy_version = fields.text(), fields.number()
        answer.restart_due = bool(fields.number(1))
        answer.incoming_id, answer.chunks, answer.rejected_id = fields.text(), fields.number(), fields.text()
        answer.fault = fields.blob().decode("utf-8", "replace")
        return answer


# Central only.
def request_body(nonce: bytes, challenge: bytes, details: bytes) -> bytes:
    return Writer().blob(nonce).blob(challenge).blob(details).body()


def read_request(body: bytes) -> tuple[bytes, bytes, bytes]:
    fields = Reader(body)
    return fields.blob(NONCE_BYTES), fields.blob(NONCE_BYTES), fields.blob()


def mask_key(old_key: bytes, salt: bytes, key: bytes) -> bytes:
    """Hide a new key from the broker. Masking twice gives it back."""
    if len(key) != KEY_BYTES:
        raise ValueError("a board's key is 32 bytes long")
    mask = sha256(old_key + b"next key" + salt).digest()
    return bytes([ours ^ theirs for ours, theirs in zip(mask, key)])


def mask(key: bytes, salt: bytes, secret: bytes) -> bytes:
    """Hide a text of any length from the broker. Masking twice gives it back."""
    masked = bytearray(secret)
    for start in range(0, len(masked), 32):
        stream = sha256(key + b"network" + salt + start.to_bytes(2, "big")).digest()
        for at in range(start, min(start + 32, len(masked))):
            masked[at] ^= stream[at - start]
    return bytes(masked)


def with_network(networks: list[dict], new: dict, is_spare: bool = False) -> dict:
    """Returns the settings' two keys for Wi-Fi. The one to go, if any must, is the last of the others."""
    others = [each for each in networks if (each != new if is_spare else each["ssid"] != new["ssid"])]
    if networks and "country" in networks[0] and "country" not in new:
        new = dict(new, country=networks[0]["country"])
    ordered = others[:1] + [new] + others[1:] if is_spare else [new] + others
    return {"wifi": ordered[0], "spare_wifi": ordered[1:MAX_NETWORKS]}


def signed_text(firmware_id: str) -> bytes:
    """Returns what the owner signs, by RSA with PKCS #1 v1.5 and SHA-256."""
    return b"unripple firmware " + firmware_id.encode()
