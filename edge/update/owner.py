"""The owner's signature on a firmware: RSA with PKCS #1 v1.5 and SHA-256 (RFC 8017, 8.2)."""

from binascii import unhexlify
from hashlib import sha256

from shared.admin import OWNER_EXPONENT, signed_text

_SHA256_INFO = b"\x30\x31\x30\x0d\x06\x09\x60\x86\x48\x01\x65\x03\x04\x02\x01\x05\x00\x04\x20"


def has_signed(modulus_hex: str, firmware_id: str, signature: bytes) -> bool:
    """Returns whether the signature holds.

    The whole padded block is compared, and nothing of the signature is parsed.
    """
    modulus = unhexlify(modulus_hex)
    tail = b"\0" + _SHA256_INFO + sha256(signed_text(firmware_id)).digest()
    block = b"\0\1" + b"\xff" * (len(modulus) - 2 - len(tail)) + tail
    if len(signature) != len(modulus):
        return False
    opened = pow(int.from_bytes(signature, "big"), OWNER_EXPONENT, int.from_bytes(modulus, "big"))
    return opened == int.from_bytes(block, "big")
