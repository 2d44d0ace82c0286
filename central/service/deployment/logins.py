"""The broker logins that are not a board's: the service's, Home Assistant's and each meter's."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from central.drivers.mqtt.transport import PASSWORD_VARIABLE, BrokerAddress
from central.files.output import write_private
from central.files.source import secret
from central.firmware.keys import Login, default_folder
from central.model.errors import InputError

_FILE = "service-logins.json"


class ServiceLogins(BaseModel):
    version: Literal[1] = 1
    service: Login
    """One for the whole fleet, since one connection carries it."""
    home_assistant: Login
    meters: dict[str, Login] = {}
    """By site."""


def logins_path(keys_dir: Path | None) -> Path:
    return (keys_dir or default_folder()).expanduser() / _FILE


def read_logins(keys_dir: Path | None) -> ServiceLogins | None:
    try:
        return ServiceLogins.model_validate_json(logins_path(keys_dir).read_bytes())
    except FileNotFoundError:
        return None
    except ValidationError:
        raise InputError(f"{logins_path(keys_dir)}: it is damaged, or a newer unripple wrote it") from None


def ensure_logins(keys_dir: Path | None, sites: Iterable[str]) -> ServiceLogins:
    path = logins_path(keys_dir)
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        logins = read_logins(keys_dir) or ServiceLogins(
            service=Login.new("service", "", ""), home_assistant=Login.new("home-assistant", "", "")
        )
        for site in sites:
            # Three names, where a board's login has two, so no house's name can give the same.
            logins.meters.setdefault(site, Login.new(site, "meter", ""))
        write_private(path, logins.model_dump_json(indent=1).encode())
    return logins


def service_address(url: str, keys_dir: Path | None) -> BrokerAddress:
    """With the URL's login or else, and only under TLS, the one that `unripple deploy` made."""
    address = BrokerAddress.parse(url)
    if address.user:
        return replace(address, password=address.password or secret(PASSWORD_VARIABLE))
    if address.tls and (logins := read_logins(keys_dir)):
        return replace(address, user=logins.service.username, password=logins.service.password)
    return address
