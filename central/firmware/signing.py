"""Firmware that its owner has signed, on a computer that the service cannot reach."""

from pathlib import Path
from typing import Literal

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from pydantic import BaseModel, ConfigDict, ValidationError

from central.files.source import read_bytes, secret
from central.firmware.build.compiler import Firmware
from central.model.errors import InputError
from shared.admin import OWNER_EXPONENT, signed_text

PASSPHRASE_VARIABLE = "UNRIPPLE_OWNER_PASSPHRASE"
_KEY_BITS = range(2048, 4097)
_LONGEST_FILE_BYTES = 4_000_000


class SignedFirmware(BaseModel):
    """The compiled files travel with the signature, so the server need not build the very same bytes."""

    model_config = ConfigDict(frozen=True, ser_json_bytes="base64", val_json_bytes="base64")

    version: Literal[1] = 1
    mpy_version: int | None
    files: dict[str, bytes]
    signature: bytes

    def firmware_for(self, mpy_version: int) -> Firmware:
        if self.mpy_version not in (None, mpy_version):
            raise InputError(f"it loads .mpy version {mpy_version}, and this firmware is {self.mpy_version}")
        return Firmware(self.files, self.signature)


def sign(firmware: Firmware, mpy_version: int | None, key_file: Path) -> SignedFirmware:
    passphrase = secret(PASSPHRASE_VARIABLE)
    try:
        key = serialization.load_pem_private_key(_read(key_file), passphrase.encode() if passphrase else None)
    except (TypeError, ValueError, UnsupportedAlgorithm):
        raise InputError(
            f"{key_file}: it is no private key in PEM form, or {PASSPHRASE_VARIABLE} is not its passphrase"
        ) from None
    _modulus(key.public_key(), key_file)
    assert isinstance(key, rsa.RSAPrivateKey)
    signature = key.sign(signed_text(firmware.id), padding.PKCS1v15(), hashes.SHA256())
    return SignedFirmware(mpy_version=mpy_version, files=firmware.files, signature=signature)


def read_signed(path: Path) -> SignedFirmware:
    try:
        return SignedFirmware.model_validate_json(_read(path))
    except ValidationError as error:
        newer = error.errors()[0]["loc"] == ("version",)
        cause = "a newer unripple wrote it" if newer else "it is not a whole file from `unripple update sign`"
        raise InputError(f"{path}: {cause}") from None


def read_owner_key(path: Path) -> str:
    """Returns the public key as a board's settings hold it: the modulus, in hex."""
    content = _read(path)
    if b"PRIVATE KEY" in content:
        raise InputError(f"{path}: this is the private key; make the public one with `openssl rsa -pubout`")
    try:
        return _modulus(serialization.load_pem_public_key(content), path).hex()
    except (ValueError, UnsupportedAlgorithm):
        raise InputError(f"{path}: it is no public key in PEM form") from None


def _modulus(key: object, path: Path) -> bytes:
    if isinstance(key, rsa.RSAPublicKey) and key.key_size in _KEY_BITS:
        numbers = key.public_numbers()
        if numbers.e == OWNER_EXPONENT:
            return numbers.n.to_bytes((key.key_size + 7) // 8)
    raise InputError(f"{path}: a board takes an RSA key of 2048 to 4096 bits, with the exponent 65537")


def _read(path: Path) -> bytes:
    return read_bytes(path, _LONGEST_FILE_BYTES, str(path))
