"""What a deployment keeps beside the boards' keys: its other broker logins, and its certificate authority."""

import ipaddress
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    load_pem_private_key,
)
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from filelock import FileLock
from pydantic import BaseModel, ValidationError

from central.drivers.mqtt.transport import PASSWORD_VARIABLE, BrokerAddress
from central.drivers.shelly.driver import shelly_devices
from central.files.output import write_private
from central.files.source import secret
from central.firmware.keys import Login, default_folder
from central.model.errors import InputError
from central.model.site import Site

_FILE = "service-logins.json"
AUTHORITY_FILE = "broker-authority.pem"
# After a power cut a board may believe in any date since it was flashed.
_VALID_FROM = datetime(2020, 1, 1, tzinfo=UTC)
_AUTHORITY_YEARS = 30
_BROKER_YEARS = 10


class ServiceLogins(BaseModel):
    version: Literal[1] = 1
    service: Login
    """One for the whole fleet, since one connection carries it."""
    home_assistant: Login
    meters: dict[str, Login] = {}
    """By site."""
    shellys: dict[str, dict[str, Login]] = {}
    """By site and device."""


def logins_path(keys_dir: Path | None) -> Path:
    return (keys_dir or default_folder()).expanduser() / _FILE


def read_logins(keys_dir: Path | None) -> ServiceLogins | None:
    try:
        return ServiceLogins.model_validate_json(logins_path(keys_dir).read_bytes())
    except FileNotFoundError:
        return None
    except ValidationError:
        raise InputError(f"{logins_path(keys_dir)}: it is damaged, or a newer unripple wrote it") from None


def ensure_logins(keys_dir: Path | None, sites: Iterable[Site]) -> ServiceLogins:
    """Returns the logins, with new ones where needed. A device that no longer has a Shelly loses its own."""
    path = logins_path(keys_dir)
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        logins = read_logins(keys_dir) or ServiceLogins(
            service=Login.new("service", "", ""), home_assistant=Login.new("home-assistant", "", "")
        )
        for site in sites:
            # Three names, where a board's login has two, so no house's name can give the same.
            logins.meters.setdefault(site.name, Login.new(site.name, "meter", ""))
            known = logins.shellys.get(site.name, {})
            logins.shellys[site.name] = {
                device.id: known.get(device.id) or Login.new(site.name, "shelly", device.id)
                for device in shelly_devices(site)
            }
        write_private(path, logins.model_dump_json(indent=1).encode())
    return logins


def service_address(url: str, keys_dir: Path | None) -> BrokerAddress:
    """Returns the broker's address, with the URL's login or else, and only under TLS, the one that `unripple
    deploy` made.
    """
    address = BrokerAddress.parse(url)
    if address.user:
        return replace(address, password=address.password or secret(PASSWORD_VARIABLE))
    if address.tls and (logins := read_logins(keys_dir)):
        return replace(address, user=logins.service.username, password=logins.service.password)
    return address


@dataclass(frozen=True)
class Identity:
    certificate: x509.Certificate
    key: ec.EllipticCurvePrivateKey

    @property
    def certificate_pem(self) -> bytes:
        return self.certificate.public_bytes(Encoding.PEM)

    @property
    def key_pem(self) -> bytes:
        return self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())


def authority_in(keys_dir: Path) -> Identity:
    """Returns the certificate authority.

    Boards trust only this authority, so it is made once and kept with their keys.
    """
    path = keys_dir / AUTHORITY_FILE
    if not path.exists():
        usage = x509.KeyUsage(
            False, False, False, False, False, True, True, False, False
        )  # certificates, CRLs
        made = _issue("unripple authority", None, _AUTHORITY_YEARS, x509.BasicConstraints(True, 0), usage)
        write_private(path, made.certificate_pem + made.key_pem)
    try:
        key = load_pem_private_key(pem := path.read_bytes(), None)
        if not isinstance(key, ec.EllipticCurvePrivateKey):
            raise ValueError
        return Identity(x509.load_pem_x509_certificate(pem), key)
    except (ValueError, TypeError):
        raise InputError(f"{path}: it is damaged; restore it, or every board must be flashed again") from None


def broker_identity(authority: Identity, hosts: Sequence[str]) -> Identity:
    # An address is given as a name too, since older boards compare names only.
    names: list[x509.GeneralName] = [x509.DNSName(host) for host in hosts]
    names += [x509.IPAddress(ipaddress.ip_address(host)) for host in hosts if is_address(host)]
    server = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
    return _issue("unripple broker", authority, _BROKER_YEARS, x509.SubjectAlternativeName(names), server)


def is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def _issue(name: str, issuer: Identity | None, years: int, *extensions: x509.ExtensionType) -> Identity:
    key = ec.generate_private_key(ec.SECP256R1())
    subject, signer = (
        x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)]),
        issuer.key if issuer else key,
    )
    builder = x509.CertificateBuilder(
        issuer_name=issuer.certificate.subject if issuer else subject,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=_VALID_FROM,
        not_valid_after=datetime.now(UTC) + timedelta(days=365 * years),
    )
    for extension in (
        *extensions,
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()),
    ):
        builder = builder.add_extension(
            extension, isinstance(extension, x509.BasicConstraints | x509.KeyUsage)
        )
    return Identity(builder.sign(signer, hashes.SHA256()), key)
