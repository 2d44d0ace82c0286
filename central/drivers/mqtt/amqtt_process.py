"""amqtt on a loopback port until standard input closes. Its own process keeps it off the planner's GIL."""

import asyncio
import logging
import os
import sys

from amqtt.broker import Broker


async def serve(port: int) -> None:
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    logging.disable()  # Its log is read only if it fails to start, and must not grow for ever.
    await asyncio.to_thread(os.read, 0, 1)
    os._exit(0)  # It has nothing to save, and its own shutdown waits for every client.


if __name__ == "__main__":
    asyncio.run(serve(int(sys.argv[1])))
