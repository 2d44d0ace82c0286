"""One reading of a meter. Each has a connection of its own, so nothing stale is left for the next."""

import logging
import math
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from errno import EAGAIN

import serial
from pymodbus import FramerType, ModbusException
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from serial.serialposix import PosixPollSerial

from central.model.errors import InputError
from central.model.meter import Line, Meter

TIMEOUT_SECONDS = 2.0
_LONGEST_FRAME_BYTES = 260
_REFUSALS = {
    1: "it does not know that function; check the model",
    2: "it has no such register; check the model, and that addresses count from 0",
    10: "the gateway has no way to that unit",
    11: "the gateway got no answer from that unit",
}
_turns: dict[Line, threading.Lock] = {}

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # It would log every failed poll.


def read_power_kw(meter: Meter) -> float:
    """Returns the meter's power. Drawing from the grid is positive. Raises `InputError`, with the cause."""
    register = meter.register
    try:
        with _connected(meter.line) as client:
            read = client.read_holding_registers if register.function == 3 else client.read_input_registers
            answer = read(register.address, count=register.words, device_id=meter.unit)
    except ModbusException:
        raise InputError(f"{meter}: it does not answer; check the unit, and the line's settings") from None
    except Exception as error:  # pyserial also lets the errors of termios through.
        raise InputError(
            f"{meter}: it cannot be reached ({getattr(error, 'strerror', 0) or error})"
        ) from None
    if answer.isError():
        code = answer.exception_code
        raise InputError(f"{meter}: {_REFUSALS.get(code, 'it refused')} (Modbus exception {code})")
    if len(answer.registers) != register.words or not math.isfinite(
        kw := register.power_kw(answer.registers)
    ):
        raise InputError(f"{meter}: its register {register.address} holds no number")
    return -kw if meter.backwards else kw


@contextmanager
def _connected(line: Line) -> Iterator[ModbusSerialClient | ModbusTcpClient]:
    """Yields a connected client. The port is opened here, since pymodbus would not say why it cannot be."""
    if line.scheme == "tcp":
        with closing(_over_tcp(line, FramerType.SOCKET)) as client:
            yield client
        return
    # Several sites' meters may hang on one bus, which carries one question at a time.
    with (
        _turns.setdefault(line, threading.Lock()),
        closing(_over_serial(line) if line.scheme == "rtu" else _over_tcp(line, FramerType.RTU)) as bus,
    ):
        yield bus


class _TcpClient(ModbusTcpClient):
    """pymodbus waits with `select()`, which takes no descriptor from 1024 up. Chargers use those up."""

    def recv(self, size: int | None) -> bytes:
        """Returns what has come, or nothing after the socket's timeout or once the meter has hung up."""
        with suppress(TimeoutError):
            return self.socket.recv(size or _LONGEST_FRAME_BYTES) if self.socket else b""
        return b""


def _over_tcp(line: Line, framer: FramerType) -> ModbusTcpClient:
    client = _TcpClient(line.place, port=line.port, framer=framer, timeout=TIMEOUT_SECONDS, retries=0)
    client.socket = socket.create_connection((line.place, line.port), TIMEOUT_SECONDS)
    return client


def _over_serial(line: Line) -> ModbusSerialClient:
    client = ModbusSerialClient(line.place, baudrate=line.baud, timeout=TIMEOUT_SECONDS, retries=0)
    # This class, and a write that does not wait, keep pyserial from `select()` too.
    port = PosixPollSerial(baudrate=line.baud, parity=line.parity, stopbits=line.stopbits, exclusive=True)
    port.port, port.timeout, port.write_timeout = line.place, TIMEOUT_SECONDS, 0
    deadline = time.monotonic() + 2 * TIMEOUT_SECONDS
    while not port.is_open:
        try:
            port.open()
        except serial.SerialException as error:
            # `unripple meter` may meet the service's poll.
            if error.errno != EAGAIN or time.monotonic() > deadline:
                raise OSError(os.strerror(error.errno) if error.errno else error) from None
            time.sleep(0.05)
    client.socket = port
    return client
