"""What each Shelly is given: a login that is confined to its own topics, and the requests that set it up."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from central.drivers.shelly import rpc
from central.firmware.keys import Login
from central.service.deployment.credentials import ServiceLogins
from shared.wire.topics import client_id

SERVICE_RULES = (f"read {rpc.ROOT}/+/+/{rpc.ANSWERS}", f"write {rpc.ROOT}/+/+/{rpc.REQUESTS}")


def shellys(logins: ServiceLogins, site: str) -> Iterator[tuple[str, str, Login]]:
    """Yields each one's device, topic prefix and login."""
    for device, login in logins.shellys.get(site, {}).items():
        yield device, rpc.prefix(site, device), login


def rules(prefix: str) -> list[str]:
    return [f"read {prefix}/{rpc.REQUESTS}", f"write {prefix}/{rpc.ANSWERS}", f"write {prefix}/{rpc.ONLINE}"]


def set_up_files(
    logins: ServiceLogins, sites: Sequence[str], server: str, authority_pem: bytes
) -> dict[str, bytes]:
    """Returns, by file name, the requests that an installer posts to a Shelly's `/rpc`."""
    common = {"enable": True, "server": server, "ssl_ca": "user_ca.pem", "enable_rpc": True}
    common |= dict.fromkeys(("rpc_ntf", "status_ntf", "enable_control"), False)
    files = {}
    for site in sites:
        for device, prefix, login in shellys(logins, site):
            config = common | {"user": login.username, "pass": login.password, "topic_prefix": prefix}
            files[f"shelly/{client_id(site, device)}.json"] = _request("MQTT.SetConfig", config=config)
    if files:
        files["shelly/authority.json"] = _request("Shelly.PutUserCA", data=authority_pem.decode())
    return files


def _request(method: str, **params: Any) -> bytes:
    return json.dumps({"id": 1, "method": method, "params": params}, indent=1).encode()
