"""How the service is reached."""

import ipaddress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from central.model.errors import InputError


@dataclass(frozen=True)
class WebOptions:
    public_url: str | None = None
    """The address that households and chargers use. With one, reading always needs a token."""
    certificate: Path | None = None
    private_key: Path | None = None
    """It may be left out if the certificate's file holds it."""
    home_assistant: bool = False
    charger_answer_seconds: float = 30
    rsa_ciphers: bool = False
    """Also offer the two TLS_RSA ciphers of OCPP's security paper, which lack forward secrecy."""

    def __post_init__(self) -> None:
        if self.private_key and not self.certificate:
            raise InputError("--tls-key needs --tls-certificate")
        if self.rsa_ciphers and not self.certificate:
            raise InputError("--tls-rsa-ciphers needs --tls-certificate")
        if self.public_url is not None:
            object.__setattr__(self, "public_url", origin(self.public_url, "--public-url"))


def origin(url: str, option: str) -> str:
    try:
        parts = urlsplit(url.strip())
        is_plain = parts.port != 0 and not (parts.path.strip("/") or parts.query or parts.fragment)
        if parts.scheme in ("http", "https") and parts.hostname and not parts.username and is_plain:
            return f"{parts.scheme}://{parts.netloc.lower()}"
    except ValueError:
        pass
    raise InputError(f"{option}: give a scheme and a host, with no path, such as https://grid.example.org")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
