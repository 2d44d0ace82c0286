"""The pages, the API and the chargers on one port, in a thread of their own."""

import asyncio
import logging
import resource
import socket
import ssl
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

import uvicorn

from central.drivers.ocpp.central_system import MAX_MESSAGE_BYTES, CentralSystem
from central.model.access import Role
from central.model.errors import InputError
from central.service.service import Service
from central.web.app import build_app
from central.web.guard.gate import Gate
from central.web.home_assistant import HomeAssistant
from central.web.options import WebOptions, is_loopback

__all__ = ["Served", "WebOptions", "serving"]

log = logging.getLogger(__name__)

_CHARGER_THREADS = 16
_RSA_CIPHERS = ("AES128-GCM-SHA256", "AES256-GCM-SHA384")


@dataclass(frozen=True)
class Served:
    url: str
    """The public one, if there is one."""
    port: int


@contextmanager
def serving(
    service: Service, host: str = "127.0.0.1", port: int = 0, options: WebOptions | None = None
) -> Iterator[Served]:
    """Yields the running web server. Port 0 takes a free one."""
    options = options or WebOptions()
    _check_certificate(options)
    _allow_many_sockets()
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        address, port = listener.getsockname()[:2]
        if not (
            is_loopback(address) or options.certificate or (options.public_url or "").startswith("https")
        ):
            log.warning(
                "listening on %s without TLS: tokens and links cross the network in the clear", address
            )
        if options.home_assistant:
            stack.enter_context(closing(HomeAssistant(service)))
        logins = partial(service.credentials.issued, Role.CHARGER)
        chargers = CentralSystem(
            service.clock, lambda site: service.site(site).cars, logins, options.charger_answer_seconds
        )
        service.on_plan(lambda driven: chargers.planned(driven.site))
        gate = Gate(service, port, is_loopback(address), options.public_url)
        # A household's path is its secret, so no logging set-up may bring the access log back.
        logging.getLogger("uvicorn.access").disabled = True
        config = uvicorn.Config(
            build_app(gate, chargers),
            lifespan="on",
            log_config=None,
            access_log=False,
            server_header=False,
            ssl_certfile=options.certificate,
            ssl_keyfile=options.private_key,
            ssl_ciphers=_with_rsa_ciphers() if options.rsa_ciphers else None,
            ws_max_size=MAX_MESSAGE_BYTES,
            ws_per_message_deflate=False,  # it would cost each charger tens of kilobytes
            ws_ping_interval=60,
            ws_ping_timeout=None,  # some chargers answer no ping, so `ChargerControl` finds the dead
            timeout_graceful_shutdown=3,
        )
        stack.enter_context(_running(uvicorn.Server(config), listener))
        yield Served(options.public_url or _own_url(address, port, options), port)


def _allow_many_sockets() -> None:
    """Raises the limit on open files. A shell's usual soft limit is 1024."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


def _with_rsa_ciphers() -> str:
    """Returns the list of ciphers. They come last, so only a client that has nothing better gets them."""
    usual = [cipher["name"] for cipher in ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).get_ciphers()]
    return ":".join([*usual, *_RSA_CIPHERS])


def _own_url(address: str, port: int, options: WebOptions) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    return f"{'https' if options.certificate else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise InputError(f"--port: {port} is not between 0 and 65535")
    try:
        # IPv4 first, where a name such as localhost has both.
        family, *_, address = min(socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM))
        return socket.create_server(address, family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"cannot listen on {host}, port {port}: {cause}; see --host and --port") from None


def _check_certificate(options: WebOptions) -> None:
    if options.certificate:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(options.certificate, options.private_key, password="")
        except OSError as error:
            files = " and ".join(str(path) for path in (options.certificate, options.private_key) if path)
            wanted = "expected a certificate and its own key, in PEM and without a password"
            raise InputError(
                f"{files}: {wanted if isinstance(error, ssl.SSLError) else error.strerror}"
            ) from None


@contextmanager
def _running(server: uvicorn.Server, listener: socket.socket) -> Iterator[None]:
    async def serve() -> None:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_CHARGER_THREADS, "chargers"))
        await server.serve([listener])

    thread = threading.Thread(target=lambda: asyncio.run(serve()), name="web", daemon=True)
    thread.start()
    try:
        while not server.started:
            if not thread.is_alive():
                raise RuntimeError("the web server did not start")
            time.sleep(0.01)
        yield
    finally:
        server.should_exit = True
        thread.join(10)
