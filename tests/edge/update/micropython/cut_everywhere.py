"""Updates on littlefs, with the power cut at every write. `cut_everywhere.py JOB.json`

One whole run records each erase and program. The flash is then rebuilt as it stood after each of them, and
halfway through each, and the loader is started on it.
"""

import gc
import json
import os
import sys
from binascii import unhexlify

from edge import loader, settings_file
from edge.update.bank import bank_hash
from edge.update.desk import AdminHandler
from shared import admin
from shared.wire import topics
from shared.wire.envelope import Channel
from shared.wire.fields import Writer

BLOCK_BYTES, BLOCKS = 4096, 212  # A Pico W's.
ERASED = b"\xff" * BLOCK_BYTES
HISTORY = b"what was blocked" * 20
RETRY_EVERY = 97

with open(sys.argv[1]) as job_file:
    JOB = json.load(job_file)
OLD_KEY, NEW_KEY = unhexlify(JOB["settings"]["key"]), bytes(range(32))


class Flash:
    def __init__(self, blocks):
        self.blocks, self.log = dict(blocks), []

    def readblocks(self, block, buffer, offset):
        buffer[:] = memoryview(self.blocks.get(block, ERASED))[offset : offset + len(buffer)]

    def writeblocks(self, block, buffer, offset):
        self.apply(block, offset, bytes(buffer))

    def ioctl(self, operation, argument):
        if operation == 6:
            self.apply(argument, 0, ERASED)
        return {4: BLOCKS, 5: BLOCK_BYTES}.get(operation, 0)

    def apply(self, block, offset, content):
        old = self.blocks.get(block, ERASED)
        self.blocks[block] = old[:offset] + content + old[offset + len(content) :]
        self.log.append((block, offset, content))

    def __enter__(self):
        os.mount(os.VfsLfs2(self, readsize=256, progsize=256), "/flash")
        os.chdir("/flash")
        return self

    def __exit__(self, *_):
        os.umount("/flash")


class Board:
    """One start of the loader, and an operator at its desk."""

    def __init__(self):
        self.boot = loader.Boot()
        self.boot.start(powered_on=True)
        self.settings = stored = settings_file.load()
        self.desk = AdminHandler(self.boot, stored, None)
        self.requests = Channel(stored.key, topics.topic(stored.site, stored.board, topics.ADMIN))

    def ask(self, kind, details=b""):
        message = self.requests.seal(kind, admin.request_body(b"", self.desk._challenge, details))
        assert admin.Answer.read(self.desk.handle(message)[6:-16]).outcome == admin.DONE

    def download(self, name):
        self.ask(admin.BEGIN, Writer().text(JOB[name]["id"]).body())
        for chunk in JOB[name]["chunks"]:
            self.ask(admin.CHUNK, unhexlify(chunk))
        self.ask(admin.ACTIVATE)

    def come_up_healthy(self):
        self.ask(admin.STATUS)
        self.desk.tick(True)


def update(name):
    Board().download(name)
    Board().come_up_healthy()
    assert Board().boot.firmware_id() == JOB[name]["id"]


def by_cable():
    with open(settings_file.FILE, "w") as file:
        json.dump(JOB["settings"], file)
    with open("state.bin", "wb") as file:
        file.write(HISTORY)
    boot = loader.Boot()
    bank = boot.clear_spare()
    with open(bank + "/first.py", "w") as file:
        file.write("first = True")
    boot.install(bank, bank_hash(bank, boot.feed))
    return boot.firmware_id()


def whole_run(flash, first):
    """It returns where each stage ends in the log, with the firmware that may run after a cut within it."""
    good, bad, stages = JOB["good"]["id"], JOB["bad"]["id"], []
    update("good")
    stages.append((len(flash.log), (first, good)))
    Board().download("bad")
    for _ in range(loader.MAX_TRIAL_STARTS):
        Board().boot.crashed(ValueError("bad"))
    assert Board().boot.state["rejected"] == bad
    stages.append((len(flash.log), (good, bad)))
    update("small")  # Into the bank that the bad one filled.
    stages.append((len(flash.log), (good, JOB["small"]["id"])))
    Board().ask(admin.KEY, Writer().blob(b"salt").blob(admin.mask_key(OLD_KEY, b"salt", NEW_KEY)).body())
    assert Board().settings.key == NEW_KEY
    return stages + [(len(flash.log), (JOB["small"]["id"],))]


def check_whole(allowed, first, retry):
    board = Board()
    boot = board.boot
    assert boot.firmware_id() in allowed and boot.mode != loader.SAFE
    assert boot.mode == loader.TRIAL or boot.firmware_id() != JOB["bad"]["id"]
    assert bank_hash(boot.bank, boot.feed) == boot.firmware_id()
    assert bank_hash(boot.state["rescue"], boot.feed) == first
    assert board.settings.key in (OLD_KEY, NEW_KEY)
    with open("state.bin", "rb") as file:
        assert file.read() == HISTORY
    if retry:
        board.come_up_healthy()
        update("small")
    return boot.mode


def main():
    gc.threshold(-1)  # The firmware's setting is for a board's small heap.
    flash = Flash({})
    os.VfsLfs2.mkfs(flash, readsize=256, progsize=256)
    with flash:
        first = by_cable()
        rebuilt, flash.log = Flash(flash.blocks), []
        stages = whole_run(flash, first)
    modes = []
    for index, (block, offset, content) in enumerate(flash.log):
        allowed = next(ids for end, ids in stages if index < end)
        for written in (content[: len(content) // 2], content):
            gc.collect()  # The allocator searches past all the garbage.
            rebuilt.apply(block, offset, written)
            with Flash(rebuilt.blocks):
                modes.append(check_whole(allowed, first, retry=len(modes) % RETRY_EVERY == 0))
    print(json.dumps({"writes": len(flash.log), "cuts": len(modes), "on_trial": modes.count(loader.TRIAL)}))


main()
