"""A Shelly Plus 1 as the maker's API documents describe it. It has never been held against a real one."""

import json
import ssl
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.central.service.harness import eventually

DEVICE_ID = "shellyplus1-0123456789ab"


class Shelly:
    """It has no I/O. `spans` holds the start and the end of each time that it was on.

    The documents do not say whether a repeated `Switch.Set` restarts the timer, so it can do either.
    """

    def __init__(self, now, restarts_timer=True, clock_error_s=0.0):
        self.now, self.restarts_timer = now, restarts_timer
        self.clock_error_s = clock_error_s
        """None if no time server has answered."""
        self.spans, self.authority = [], ""
        self.config = {"id": 0, "name": None, "in_mode": "follow", "initial_state": "restore_last"}
        self.config |= {"auto_on": False, "auto_on_delay": 60.0, "auto_off": False, "auto_off_delay": 60.0}
        self.mqtt = {"enable": False, "server": None, "user": None, "pass": None, "ssl_ca": None}
        self.mqtt |= {"topic_prefix": DEVICE_ID, "client_id": DEVICE_ID, "enable_rpc": True}
        self.mqtt |= {"rpc_ntf": True, "status_ntf": False, "enable_control": True}
        self._timer_from = 0

    @property
    def is_on(self):
        return bool(self.spans) and self.spans[-1][1] > self.now()

    def switch(self, on, toggle_after=None):
        now, was_on = self.now(), self.is_on
        seconds = toggle_after or (self.config["auto_off_delay"] if self.config["auto_off"] else float("inf"))
        if on and (self.restarts_timer or not was_on):
            start = self.spans.pop()[0] if was_on else now
            self.spans.append((start, now + seconds))
            self._timer_from = now
        elif was_on and not on:
            self.spans[-1] = (self.spans[-1][0], now)
        return {"was_on": was_on}

    def lose_power(self):
        """A timer does not outlast that."""
        if self.switch(False)["was_on"] and self.config["initial_state"] == "restore_last":
            self.switch(True)

    def answer(self, request):
        """Returns the topic and the frame that answer a request."""
        frame = json.loads(request)
        reply = {"id": frame["id"], "src": DEVICE_ID, "dst": frame.get("src")}
        try:
            reply["result"] = self._call(frame["method"].lower(), frame.get("params", {}))
        except KeyError as error:
            reply["error"] = {"code": -103, "message": f"Invalid argument {error}"}
        return f"{frame.get('src')}/rpc", json.dumps(reply).encode()

    def _call(self, method, params):
        if method.startswith("switch.") and params["id"] != 0:
            raise KeyError("id")
        match method:
            case "shelly.getstatus":
                return self._status()
            case "switch.set":
                return self.switch(params["on"], params.get("toggle_after"))
            case "switch.getconfig":
                return self.config
            case "switch.setconfig":
                return self._configure(self.config, params["config"])
            case "mqtt.setconfig":
                prefix = params["config"].get("topic_prefix", "")
                if set(prefix) & set("#+%?") or prefix.startswith("$") or len(prefix) > 300:
                    raise KeyError("topic_prefix")
                return self._configure(self.mqtt, params["config"])
            case "shelly.putuserca":
                self.authority = self.authority * params.get("append", False) + params["data"]
                return {"len": len(self.authority)}
        raise KeyError(method)

    def _configure(self, config, given):
        for unknown in given.keys() - config.keys():
            raise KeyError(unknown)
        config.update(given)
        return {"restart_required": config is self.mqtt}

    def _status(self):
        error = self.clock_error_s
        switch = {"id": 0, "source": "MQTT", "output": self.is_on, "temperature": {"tC": 41.5, "tF": 106.7}}
        if self.is_on and (end := self.spans[-1][1]) < float("inf"):
            switch["timer_started_at"] = round(self._timer_from + (error or 0), 2)
            switch["timer_duration"] = round(end - self._timer_from, 2)
        system = {"restart_required": False, "unixtime": None if error is None else int(self.now() + error)}
        return {"ble": {}, "input:0": {"id": 0, "state": False}, "switch:0": switch, "sys": system}


class NetworkedShelly(Shelly):
    """With its HTTP port on loopback, at `host`. From a reboot on, it uses the broker that it was given."""

    _client = None

    def __enter__(self):
        shelly = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                request = self.rfile.read(int(self.headers["Content-Length"]))
                self._reply(self.path == "/rpc" and shelly.answer(request)[1])

            def do_GET(self):
                self._reply(self.path == "/rpc/Shelly.Reboot" and shelly.reboot())

            def _reply(self, body):
                self.send_response(200 if body else 404)
                self.end_headers()
                self.wfile.write(body or b"")

            def log_message(self, *_):
                pass

        self._server = HTTPServer(("127.0.0.1", 0), Handler)
        self.host = f"127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        self._disconnect()

    def reboot(self):
        self._disconnect()
        self.lose_power()
        mqtt, subscribed = self.mqtt, threading.Event()
        assert mqtt["enable"] and mqtt["enable_rpc"] and mqtt["ssl_ca"] == "user_ca.pem"
        prefix, (host, _, port) = mqtt["topic_prefix"], mqtt["server"].rpartition(":")

        def connected(*_):
            client.publish(f"{prefix}/online", "true", qos=1, retain=True)
            client.subscribe(f"{prefix}/rpc", 1)

        self._client = client = Client(CallbackAPIVersion.VERSION2, mqtt["client_id"])
        client.tls_set_context(ssl.create_default_context(cadata=self.authority))
        client.username_pw_set(mqtt["user"], mqtt["pass"])
        client.will_set(f"{prefix}/online", "false", qos=1, retain=True)
        client.on_connect, client.on_subscribe = connected, lambda *_: subscribed.set()
        client.on_message = lambda _client, _data, message: client.publish(
            *self.answer(message.payload), qos=1
        )
        client.connect(host, int(port))
        client.loop_start()
        assert subscribed.wait(60)
        return b"null"

    def _disconnect(self):
        with suppress(AttributeError):
            self._client.disconnect()
            self._client.loop_stop()


def poll_at(world, site, seconds):
    """Moves the service's clock there, and waits until each of the site's Shellys has answered."""
    world.clock.seconds = seconds

    def have_answered():
        world.service.settle()
        views = [view for view in world.service.site(site).read.boards() if view.name.endswith("(Shelly)")]
        return all((view.last_seen_at or 0) >= seconds for view in views)

    eventually(have_answered)
