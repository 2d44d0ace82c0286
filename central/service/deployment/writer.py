"""Writing a production set-up. It is safe to repeat: keys, logins and the authority stay as they are."""

import csv
import getpass
import io
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlsplit

from central.drivers.mqtt.brokers import find_mosquitto
from central.drivers.registry import servable_site
from central.files.output import write_private
from central.firmware.keys import KeyStore, default_folder
from central.model.errors import InputError
from central.service.deployment import mosquitto, shelly, systemd
from central.service.deployment.credentials import (
    ServiceLogins,
    authority_in,
    broker_identity,
    ensure_logins,
    is_address,
)
from central.service.feed import transformer_topic

LOOPBACK = "127.0.0.1"
_HOST_NAME = re.compile(r"(?=.{1,253}$)[a-z0-9_]([a-z0-9_-]*[a-z0-9_])?(\.[a-z0-9_]([a-z0-9_-]*[a-z0-9_])?)*")


@dataclass(frozen=True)
class Deployment:
    folder: Path
    board_url: str
    service_url: str
    boards: int
    shellys: int


def write_deployment(
    site_folders: Sequence[Path],
    out: Path,
    hosts: Sequence[str],
    data_dir: Path,
    keys_dir: Path | None = None,
    port: int = 8883,
    listen: str | None = None,
    service_port: int = 8884,
    service_listen: str = LOOPBACK,
) -> Deployment:
    """Writes the broker's files and the units.

    `hosts` are the names under which the broker is reached; boards use the first.
    """
    out, data_dir, keys_dir = (_usable(path) for path in (out, data_dir, keys_dir or default_folder()))
    site_folders, hosts = [_usable(path) for path in site_folders], [_host(host) for host in hosts]
    for address in (listen, service_listen):
        if address and not is_address(address):
            raise InputError(f"{address!r} is not an IP address to listen on")
    if port == service_port:
        raise InputError("the boards and the service need different ports")
    sites = [servable_site(folder) for folder in site_folders]
    if len(names := [site.name for site in sites]) > len(set(names)):
        raise InputError(f"two sites are named {max(names, key=names.count)!r}")
    for path in (out, data_dir, keys_dir):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: this is a file, and a folder is needed")

    logins = ensure_logins(keys_dir, sites)
    keys = [KeyStore(site.name, keys_dir).ensure(site.boards) for site in sites]
    authority, granted = authority_in(keys_dir), list(mosquitto.grants(logins, keys))
    service_host = LOOPBACK if service_listen in ("0.0.0.0", "::") else service_listen
    broker = broker_identity(authority, list(dict.fromkeys([*hosts, service_host, LOOPBACK, "localhost"])))
    board_url, service_url = _url(hosts[0], port, out), _url(service_host, service_port, out)
    serve = [sys.executable, "-m", "unripple", "serve", f"--data={data_dir}", f"--keys={keys_dir}"]
    serve += [f"--broker={service_url}", *map(str, site_folders)]
    user = getpass.getuser()
    reads_serial = any(site.meter and site.meter.line.scheme == "rtu" for site in sites)
    files = {
        "ca.crt": authority.certificate_pem,
        "broker.key": broker.key_pem,
        "broker.crt": broker.certificate_pem,
        "passwords": mosquitto.password_file(granted).encode(),
        "access": mosquitto.access_file(granted).encode(),
        "mosquitto.conf": mosquitto.configuration(
            out, user, port, listen, service_port, service_listen
        ).encode(),
        "logins.csv": _handout(logins, names).encode(),
        systemd.BROKER_UNIT: systemd.broker_unit(
            find_mosquitto() or "/usr/sbin/mosquitto", out, user
        ).encode(),
        systemd.SERVICE_UNIT: systemd.service_unit(serve, [data_dir, keys_dir], user, reads_serial).encode(),
    }
    files |= shelly.set_up_files(logins, names, urlsplit(board_url).netloc, authority.certificate_pem)
    for folder in (out, out / "state", data_dir):
        folder.mkdir(0o700, parents=True, exist_ok=True)
    for name, content in files.items():
        write_private(out / name, content)
        if name.endswith((".crt", ".service")):
            (out / name).chmod(0o644)
    boards, shellys = sum(len(each.boards) for each in keys), sum(len(logins.shellys[name]) for name in names)
    return Deployment(out, board_url, service_url, boards, shellys)


def _handout(logins: ServiceLogins, sites: Sequence[str]) -> str:
    rows = [(f"the meter of {site}", transformer_topic(site), logins.meters[site]) for site in sites]
    for site in sites:
        rows += [
            (f"the Shelly of {id_} in {site}", topic, login)
            for id_, topic, login in shelly.shellys(logins, site)
        ]
    rows.append(("Home Assistant", "homeassistant/#", logins.home_assistant))
    table = csv.writer(text := io.StringIO())
    table.writerow(("for", "topic", "username", "password"))
    table.writerows((holder, topic, login.username, login.password) for holder, topic, login in rows)
    return text.getvalue()


def _url(host: str, port: int, out: Path) -> str:
    return f"mqtts://{f'[{host}]' if ':' in host else host}:{port}?ca={quote(str(out / 'ca.crt'))}"


def _usable(path: Path) -> Path:
    if not str(path := path.expanduser().absolute()).isprintable():
        raise InputError(f"{str(path)!r}: a configuration file cannot name a path with a control character")
    return path


def _host(given: str) -> str:
    host = given.strip().strip("[]").removesuffix(".").lower()
    try:
        if is_address(host) or _HOST_NAME.fullmatch(host := host.encode("idna").decode()):
            return host
    except UnicodeError:
        pass
    raise InputError(f"--host: {given!r} is not a host's name or address; leave out the scheme and the port")
