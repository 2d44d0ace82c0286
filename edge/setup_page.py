"""A page on the board's own access point, where a household enters a new Wi-Fi network. No call waits."""

import socket
from binascii import unhexlify

import network

from edge.link.client import Link
from edge.settings import Settings
from edge.settings_file import networks_in, read, rewrite
from edge.ticks import Stopwatch
from shared.admin import with_network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_OPEN_MS = 10 * 60_000
_VISIT_MS = 3000  # Browsers open connections that they never use.
_ANSWER_LEAVES_MS = 2000
_LONGEST_REQUEST_BYTES = 2048
_PAGE = """HTTP/1.0 200 OK\r
Content-Type: text/html; charset=utf-8\r
Cache-Control: no-store\r
\r
<!doctype html><html lang=en><meta name=viewport content="width=device-width"><title>Relay board</title>
<style>body{font:1.1em sans-serif;max-width:22em;margin:2em auto;padding:0 1em}
input,button{display:block;font:inherit;width:100%%;box-sizing:border-box;padding:.5em;margin:.3em 0 1em}
</style>
<h1>Relay board</h1><p>%s</p>%s"""
_FORM = """<form method=post action=/>
<label>Name of the Wi-Fi network (2.4 GHz)<input name=ssid required maxlength=32 autocapitalize=off></label>
<label>Its password<input name=password maxlength=64 autocapitalize=off autocomplete=off></label>
<button>Connect</button></form>"""
_TRYING = "The board now tries that network. If its own is back within a minute, that did not work."


class SetupPage:
    """The radio is its own while it is open. A network is stored only once the board has joined it."""

    def __init__(self, settings: Settings, link: Link) -> None:
        self._settings, self._link = settings, link
        self._stopwatch, self._left_ms = Stopwatch(), _OPEN_MS
        self._words = "Enter the network that the board should use."
        self._point = network.WLAN(network.AP_IF)
        self._server: Any = None
        self._visitor: Any = None
        self._request, self._waited_ms = b"", 0
        self._wanted: dict | None = None
        link.use([], settings.broker)

    def step(self) -> bool:
        """Serves the page for a moment, and returns whether it is still open."""
        elapsed_ms = self._stopwatch.lap_ms()
        self._left_ms -= elapsed_ms
        self._waited_ms += elapsed_ms
        try:
            if self._wanted:
                self._try_network(self._wanted, elapsed_ms)
            elif self._server:
                self._serve()
            else:
                self._open()
        except Exception as error:  # The relays matter more than the page.
            print("set-up page failed:", repr(error))
            self._wanted, self._left_ms = None, 0
        if self._wanted or self._left_ms > 0:
            return True
        self._close()
        self._link.use(self._settings.networks, self._settings.broker)
        return False

    def _open(self) -> None:
        point, setup = self._point, read()["setup"]
        if hasattr(network, "AUTH_WPA2_PSK"):  # An ESP32's must be on first, and is open by default.
            point.active(True)
            point.config(ssid=setup["ssid"], key=setup["password"], security=network.AUTH_WPA2_PSK)
        else:
            point.config(ssid=setup["ssid"], key=setup["password"])
            point.active(True)
        server = self._server = socket.socket()
        server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        server.bind(socket.getaddrinfo(point.ifconfig()[0], setup.get("port", 80))[0][-1])
        server.listen(2)
        server.setblocking(False)
        print("set-up page open")

    def _close(self) -> None:
        for sock in (self._visitor, self._server):
            if sock:
                sock.close()
        self._visitor = self._server = None
        self._point.active(False)

    def _serve(self) -> None:
        try:
            if not self._visitor:
                self._visitor, self._request, self._waited_ms = self._server.accept()[0], b"", 0
                self._visitor.setblocking(False)
            self._request += self._visitor.read(_LONGEST_REQUEST_BYTES - len(self._request)) or b""
            page = self._answer(self._request)
            if page:
                self._visitor.write(page.encode())
            elif self._waited_ms < _VISIT_MS and len(self._request) < _LONGEST_REQUEST_BYTES:
                return
        except OSError:
            pass  # Nobody has come, or they have gone.
        if self._visitor:
            self._visitor.close()
            self._visitor, self._waited_ms = None, 0

    def _answer(self, request: bytes) -> str:
        """Returns the response, which is empty while the request is incomplete."""
        head, blank_line, body = request.partition(b"\r\n\r\n")
        length = head.lower().partition(b"content-length:")[2].split(b"\r")[0].strip()
        if not blank_line or (length.isdigit() and len(body) < int(length.decode())):
            return ""
        if not head.startswith(b"POST"):
            return _PAGE % (self._words, _FORM)
        self._wanted = network_in(body)
        if not self._wanted:
            return _PAGE % ("A name has up to 32 characters, and a password 8 to 63, or none.", _FORM)
        return _PAGE % (_TRYING, "")

    def _try_network(self, wanted: dict, elapsed_ms: int) -> None:
        wifi = self._link.wifi
        if self._waited_ms < _ANSWER_LEAVES_MS:
            return
        changes = with_network(self._settings.networks, wanted)
        if self._server:
            self._close()
            wifi.use([changes["wifi"]])
        if wifi.is_up():
            rewrite(changes)
            self._settings.networks, self._wanted, self._left_ms = networks_in(changes), None, 0
            return
        try:
            wifi.keep_joining(elapsed_ms)
        except OSError:
            wifi.use([])
            self._wanted, self._words = None, "The board could not join. Check the name and the password."


def network_in(form: bytes) -> "dict | None":
    fields = {}
    try:
        for field in form.split(b"&"):
            name, _, value = field.partition(b"=")
            plain, *escaped = value.replace(b"+", b" ").split(b"%")
            fields[name] = plain + b"".join([unhexlify(each[:2]) + each[2:] for each in escaped])
        ssid, password = fields[b"ssid"], fields[b"password"]
        if 0 < len(ssid) <= 32 and (not password or 8 <= len(password) <= 64):
            return {"ssid": ssid.decode(), "password": password.decode()}
    except (KeyError, ValueError):
        pass
    return None
