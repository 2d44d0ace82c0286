"""Modbus servers that hold one value where a maker's table puts it, and refuse every other register."""

import asyncio
import os
import select
import struct
import threading
import tty
from contextlib import ExitStack, contextmanager

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.central.service.harness import eventually
from tests.central.service.storage.postgres import free_port


def high_first(form, value):
    packed = struct.pack(f">{form}", value)
    return list(struct.unpack(f">{len(packed) // 2}H", packed))


# Apart from the product's presets: the function, the address, and the words for so many kW.
TABLES = {
    "janitza-umg96rm": (3, 19026, lambda kw: high_first("f", kw * 1000)),
    "siemens-pac2200": (3, 65, lambda kw: high_first("f", kw * 1000)),
    "schneider-pm5100": (3, 3059, lambda kw: high_first("f", kw)),
    "eastron-sdm630": (4, 52, lambda kw: high_first("f", kw * 1000)),
    "gavazzi-em340": (4, 40, lambda kw: high_first("i", round(kw * 10_000))[::-1]),
}


class MeterServer:
    """Set `power_kw`. `reads` counts the requests for it."""

    def __init__(self, table, power_kw, scheme="tcp", unit=1):
        self.power_kw, self.reads, self.port = power_kw, 0, free_port()
        self._scheme, self._stack = scheme, ExitStack()
        function, address, self._words = TABLES.get(table, table)
        own = [SimData(address, values=self._words(0), datatype=DataType.REGISTERS)]
        other = [SimData(0, values=0, datatype=DataType.REGISTERS)]
        bits = [SimData(0, values=False, datatype=DataType.BITS)]
        blocks = (bits, bits, *((own, other) if function == 3 else (other, own)))
        self._value_at, self._device = (function, address), SimDevice(unit, blocks, action=self._update)

    async def _update(self, function, start, address, _count, registers, _written):
        if (function, address) == self._value_at:
            words = self._words(self.power_kw)
            registers[address - start : address - start + len(words)] = words
            self.reads += 1

    async def _listen(self, serial_port):
        if serial_port:
            server = ModbusSerialServer(self._device, port=serial_port, ignore_missing_devices=True)
        else:
            framer = FramerType.SOCKET if self._scheme == "tcp" else FramerType.RTU
            server = ModbusTcpServer(self._device, address=("127.0.0.1", self.port), framer=framer)
        await server.serve_forever(background=True)
        return server

    def __enter__(self):
        stack, loop = self._stack, asyncio.new_event_loop()
        near, far = stack.enter_context(_cable()) if self._scheme == "rtu" else (None, None)
        self.url = f"rtu://{near}?baud=19200" if near else f"{self._scheme}://127.0.0.1:{self.port}"
        (thread := threading.Thread(target=loop.run_forever, daemon=True)).start()
        stack.callback(loop.close)
        stack.callback(thread.join)
        stack.callback(loop.call_soon_threadsafe, loop.stop)
        server = asyncio.run_coroutine_threadsafe(self._listen(far), loop).result(30)
        stack.callback(lambda: asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(30))
        return self

    def __exit__(self, *_):
        self._stack.close()


@contextmanager
def _cable():
    """Yields two serial ports that are wired to each other."""
    (one, near), (other, far), unplugged = os.openpty(), os.openpty(), threading.Event()
    for end in (near, far):
        tty.setraw(end)

    def carry():
        while not unplugged.is_set():
            for ready in select.select([one, other], [], [], 0.05)[0]:
                os.write(other if ready == one else one, os.read(ready, 256))

    (thread := threading.Thread(target=carry, daemon=True)).start()
    try:
        yield os.ttyname(near), os.ttyname(far)
    finally:
        unplugged.set()
        thread.join()
        for end in (one, near, other, far):
            os.close(end)


def poll_at(world, seconds, *servers):
    """Moves the service's clock there, and waits until it has read each server."""
    before = [server.reads for server in servers]
    world.clock.seconds = seconds

    def are_read():
        world.service.settle()
        return all(server.reads > reads for server, reads in zip(servers, before, strict=True))

    eventually(are_read)
