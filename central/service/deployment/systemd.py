"""The two systemd units."""

import re
from collections.abc import Sequence
from pathlib import Path

BROKER_UNIT = "unripple-broker.service"
SERVICE_UNIT = "unripple.service"

_NO_DEVICES = "PrivateDevices=yes"
_SERIAL_PORTS = "# A meter is on a serial port.\nSupplementaryGroups=dialout"
_CONFINED = """\
Restart=always
RestartSec=5
LimitNOFILE=131072
UMask=0077
NoNewPrivileges=yes
PrivateTmp=yes
ProtectSystem=strict
ProtectHome=read-only
ProtectKernelTunables=yes
ProtectKernelModules=yes
ProtectControlGroups=yes
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
CapabilityBoundingSet=

[Install]
WantedBy=multi-user.target
"""


def broker_unit(program: str, folder: Path, user: str) -> str:
    return f"""\
[Unit]
Description=Mosquitto for unripple
After=network-online.target
Wants=network-online.target

[Service]
User={user}
ExecStart={_command([program, "-c", str(folder / "mosquitto.conf")])}
ExecReload=/bin/kill -HUP $MAINPID
ReadWritePaths={_quoted(str(folder / "state"))}
{_NO_DEVICES}
{_CONFINED}"""


def service_unit(command: Sequence[str], writable: Sequence[Path], user: str, reads_serial: bool) -> str:
    return f"""\
[Unit]
Description=unripple load control
After=network-online.target time-sync.target postgresql.service {BROKER_UNIT}
Wants=network-online.target {BROKER_UNIT}
StartLimitIntervalSec=0

[Service]
User={user}
# Secrets go in this file, and further options of `serve` in its UNRIPPLE_OPTIONS.
EnvironmentFile=-/etc/unripple/environment
Environment=UNRIPPLE_OPTIONS= NUMBA_CACHE_DIR=%C/unripple
CacheDirectory=unripple
ExecStart={_command(command)} $UNRIPPLE_OPTIONS
KillMode=mixed
# A worker that runs out of memory is replaced, and must not end the service.
OOMPolicy=continue
ReadWritePaths={" ".join(_quoted(str(path)) for path in writable)}
{_SERIAL_PORTS if reads_serial else _NO_DEVICES}
{_CONFINED}"""


def _command(words: Sequence[str]) -> str:
    return " \\\n    ".join(_quoted(word).replace("$", "$$") for word in words)


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w/.:=?@+-]+", word):
        return word
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'
