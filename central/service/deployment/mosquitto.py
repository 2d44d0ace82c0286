"""Mosquitto's settings, passwords and access rules."""

import base64
import hashlib
import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from central.firmware.keys import Login, SiteKeys
from central.service.deployment import shelly
from central.service.deployment.credentials import ServiceLogins
from central.service.feed import PREFIX, transformer_topic
from shared.wire.topics import ADMIN, ADMIN_REPLY, DOWN, UP, every_board, topic

QUEUED_MESSAGES = 200_000
"""For one client: two days of readings from 1,000 sites, or a burst of reports from all their boards."""

_ITERATIONS = 101  # mosquitto_passwd's own. The passwords are random, and 160 bits long.
_SALT_BYTES = 12

Grant = tuple[Login, list[str]]


def grants(logins: ServiceLogins, sites: Sequence[SiteKeys]) -> Iterator[Grant]:
    """Yields each login with its rules. Whatever is not granted is denied."""
    yield (
        logins.service,
        [
            f"read unripple/+/+/{UP}",
            f"write unripple/+/+/{DOWN}",
            "read unripple/+/transformer",
            "write homeassistant/#",
            f"readwrite {PREFIX}+",
            *shelly.SERVICE_RULES,
        ],
    )
    for keys in sites:
        site = keys.site
        yield logins.meters[site], [f"write {transformer_topic(site)}"]
        yield keys.central, _rules(partial(every_board, site), (UP, ADMIN_REPLY), (DOWN, ADMIN))
        for board, credentials in keys.boards.items():
            yield credentials.login, _rules(partial(topic, site, board), (DOWN, ADMIN), (UP, ADMIN_REPLY))
        for _, prefix, login in shelly.shellys(logins, site):
            yield login, shelly.rules(prefix)
    yield logins.home_assistant, ["readwrite homeassistant/#"]


def access_file(granted: Iterable[Grant]) -> str:
    return "\n".join(
        f"user {login.username}\n" + "".join(f"topic {rule}\n" for rule in rules) for login, rules in granted
    )


def password_file(granted: Iterable[Grant]) -> str:
    return "".join(f"{login.username}:{_hashed(login.password)}\n" for login, _ in granted)


def configuration(
    folder: Path, user: str, port: int, listen: str | None, service_port: int, service_listen: str
) -> str:
    tls = f"certfile {folder}/broker.crt\nkeyfile {folder}/broker.key\ntls_version tlsv1.2"
    return f"""\
# Written by `unripple deploy`, which replaces it.
user {user}
allow_anonymous false
password_file {folder}/passwords
acl_file {folder}/access

# Transformer readings wait here while the service is away.
persistence true
persistence_location {folder}/state/
autosave_interval 5
max_queued_messages {QUEUED_MESSAGES}
persistent_client_expiration 14d
max_packet_size 1000000
set_tcp_nodelay true
log_type error
log_type warning
log_type notice

# Boards, meters and installers. A login is its own client id, so nobody can end another's connection.
listener {port}{f" {listen}" if listen else ""}
use_username_as_clientid true
{tls}

# The service, which needs several connections with one login.
listener {service_port} {service_listen}
{tls}
"""


def _rules(topic_of: Callable[[str], str], reads: Iterable[str], writes: Iterable[str]) -> list[str]:
    return [*(f"read {topic_of(leaf)}" for leaf in reads), *(f"write {topic_of(leaf)}" for leaf in writes)]


def _hashed(password: str) -> str:
    salt = secrets.token_bytes(_SALT_BYTES)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
    return f"$7${_ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"
