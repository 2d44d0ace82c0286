"""The boot loader. It is a board's `main.py`: only a cable replaces it, so it imports no firmware of its own.

Firmware lies in three banks. The rescue bank came by cable and runs the safe mode. An update goes to a
spare bank and runs on trial. Each step is one rename of `boot.json`, so a power cut leaves either side of it.
Later firmware relies on `Boot`'s public names, and this file on `edge.update.entry`'s `run` and `rescue`.
"""

import json
import os
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

VERSION = 1
RELEASE_FILE = "release.bin"  # The firmware writes it: see `edge.update.start`.
STATE_FILE = "boot.json"
HOLD_FILE = "hold"  # Asks for one start without firmware or watchdog, for work by cable.
SEAL = "id"  # A bank's last file: without it, the bank is incomplete.
BANKS = ("fw0", "fw1", "fw2")
RUNNING, TRIAL, SAFE = "running", "trial", "safe"

WATCHDOG_MS = 8000
MAX_TRIAL_STARTS = 3
MAX_STARTS = 5
TRIAL_MS = 45 * 60_000
STABLE_MS = 35 * 60_000  # Over two slots, so that a crash at every switching counts as a loop.
SAFE_MS = 60 * 60_000

_FOLDER = 0x4000
_time: "Any" = time  # The type checker knows only CPython's, which has no ticks.
watchdog_is_armed = False  # `unripple flash` looks at this.


class Boot:
    def __init__(self) -> None:
        self.state = _load()
        self.mode = RUNNING
        self.bank = self.state["bank"]
        self._watchdog: Any = None
        self._uptime_ms = 0
        self._ticks = 0

    def start(self, powered_on: bool) -> None:
        """Choose the bank, and count this start before any firmware runs."""
        state = self.state
        if state["trial"] and state["starts"] >= MAX_TRIAL_STARTS:
            self._roll_back(state["fault"] or "it kept restarting")
        # A trial whose starts cannot be counted could go on for ever.
        if state["trial"] and self._try_save(starts=state["starts"] + 1):
            self.mode, self.bank = TRIAL, state["trial"]
            return
        starts = 0 if powered_on else state["starts"]
        if starts >= MAX_STARTS:
            self.mode, self.bank = SAFE, state["rescue"]
        else:
            self.mode, self.bank = RUNNING, state["bank"]
            self._try_save(starts=starts + 1)

    def arm(self) -> None:
        import machine

        self._watchdog = machine.WDT(timeout=WATCHDOG_MS)
        self._ticks = _time.ticks_ms()

    def feed(self) -> None:
        """Feed the watchdog. The deadlines hang on this call, so firmware cannot live and miss them."""
        if self._watchdog is None:  # On the cable.
            return
        self._watchdog.feed()
        now = _time.ticks_ms()
        self._uptime_ms = min(self._uptime_ms + _time.ticks_diff(now, self._ticks), SAFE_MS)
        self._ticks = now
        if self.mode == TRIAL and self._uptime_ms >= TRIAL_MS:
            self._roll_back("it did not come up healthy in time")
            self.restart()
        elif self.mode == SAFE and self._uptime_ms >= SAFE_MS:
            self._try_save(starts=min(self.state["starts"], MAX_STARTS - 1))  # One more try.
            self.restart()
        elif self.mode == RUNNING and self._uptime_ms >= STABLE_MS and self.state["starts"]:
            self.forgive()

    def restart(self) -> None:
        import machine

        release_relays()
        machine.reset()

    def firmware_id(self) -> str:
        return _seal_of(self.bank)

    def clear_spare(self) -> str:
        """Empty a bank that nothing falls back on, and name it."""
        self._save(trial=None)
        spare = next(bank for bank in BANKS if bank not in (self.state["bank"], self.state["rescue"]))
        self._remove_bank(spare)
        os.mkdir(spare)
        return spare

    def begin_trial(self, bank: str, firmware_id: str) -> None:
        write_whole(bank + "/" + SEAL, firmware_id)
        self._save(trial=bank, starts=0, fault="", rejected="")

    def confirm(self) -> None:
        """Notes that the firmware on trial has come up healthy."""
        if self.mode == TRIAL:
            self._try_save(bank=self.bank, trial=None, starts=0, fault="")
            self.mode = RUNNING

    def install(self, bank: str, firmware_id: str) -> None:
        """Makes this bank the firmware and the rescue. Only the cable does that."""
        write_whole(bank + "/" + SEAL, firmware_id)
        self.bank, self.state = bank, _fresh(bank)
        write_whole(STATE_FILE, json.dumps(self.state))
        for other in BANKS:
            if other != bank:
                self._remove_bank(other)

    def forgive(self) -> None:
        """Notes that the starts so far were no crash loop."""
        if self.bank and not self.state["trial"]:
            self._try_save(starts=0)

    def crashed(self, error: BaseException) -> None:
        self._try_save(fault=("%s: %s" % (type(error).__name__, error))[:80])

    def remove_tree(self, path: str) -> None:
        self.feed()
        if os.stat(path)[0] & _FOLDER:
            for name in os.listdir(path):
                self.remove_tree(path + "/" + name)
            os.rmdir(path)
        else:
            os.remove(path)

    def _roll_back(self, fault: str) -> None:
        bank = self.state["trial"]
        self._try_save(trial=None, starts=0, fault=fault, rejected=_seal_of(bank))
        try:
            os.remove(bank + "/" + SEAL)  # So that it is not taken should `boot.json` ever be lost.
        except OSError:
            pass

    def _save(self, **changes: object) -> None:
        wanted = dict(self.state)
        wanted.update(changes)
        if wanted != self.state:
            write_whole(STATE_FILE, json.dumps(wanted))
            self.state.update(changes)

    def _try_save(self, **changes: object) -> bool:
        """Returns whether the state was saved.

        A full or worn flash must not keep the firmware from running.
        """
        try:
            self._save(**changes)
        except OSError:
            self.state.update(changes)
            return False
        return True

    def _remove_bank(self, bank: str) -> None:
        if _exists(bank + "/" + SEAL):
            os.remove(bank + "/" + SEAL)
        if _exists(bank):
            self.remove_tree(bank)


def release_relays() -> None:
    """Releases the listed relays.

    An ESP32's pins keep their levels over a reset, and the firmware may never get as far as them.
    """
    import machine

    try:
        with open(RELEASE_FILE, "rb") as file:
            listed = file.read(64)
        half = len(listed) // 2
        if listed[:1] == b"\1" and listed[:half] == listed[half:]:
            for at in range(1, half, 2):
                machine.Pin(listed[at], machine.Pin.OUT, value=listed[at + 1])
    except (OSError, ValueError):
        pass  # Then the firmware releases them, by its settings.


def write_whole(path: str, text: str) -> None:
    with open(path + ".new", "w") as file:
        file.write(text)
    os.rename(path + ".new", path)


def _fresh(bank: "str | None") -> dict:
    return {
        "version": VERSION,
        "bank": bank,
        "rescue": bank,
        "trial": None,
        "starts": 0,
        "fault": "",
        "rejected": "",
    }


def _load() -> dict:
    """Returns the stored state, with any whole bank in place of one that is gone."""
    whole = [bank for bank in BANKS if _seal_of(bank)]
    state = _fresh(whole[0] if whole else None)
    try:
        with open(STATE_FILE) as file:
            stored = json.load(file)
        for name in ("bank", "rescue", "trial"):
            if stored[name] in whole:
                state[name] = stored[name]
        for name in ("starts", "fault", "rejected"):
            if type(stored[name]) is type(state[name]):
                state[name] = stored[name]
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return state


def _seal_of(bank: str) -> str:
    try:
        with open(bank + "/" + SEAL) as file:
            return file.read()
    except (OSError, ValueError):
        return ""


def _exists(path: str) -> bool:
    try:
        return bool(os.stat(path))
    except OSError:
        return False


def main() -> None:
    """Runs the firmware.

    Every way out of the firmware ends in a reset, and every start begins by releasing.
    """
    global watchdog_is_armed
    import machine

    release_relays()
    boot = Boot()
    if _exists(HOLD_FILE):
        os.remove(HOLD_FILE)
        boot.forgive()
        return
    if boot.bank is None:
        print("unripple: no firmware; run `unripple flash`")
        return
    boot.start(hasattr(machine, "reset_cause") and machine.reset_cause() == machine.PWRON_RESET)
    watchdog_is_armed = True
    boot.arm()
    print("unripple: %s, firmware %s" % (boot.mode, boot.firmware_id()[:12]))
    sys.path.insert(0, boot.bank)
    sys.path.append("lib")
    try:
        entry = __import__("edge.update.entry", None, None, ("run",))  # The bank's, of whatever release.

        (entry.rescue if boot.mode == SAFE else entry.run)(boot)
    except Exception as error:
        sys.print_exception(error, sys.stderr)  # type: ignore[attr-defined]
        if boot.mode != SAFE:
            boot.crashed(error)
    while boot.mode == SAFE:  # Even the rescue failed: wait out the hour, released.
        boot.feed()
        time.sleep(1)
    boot.restart()


if __name__ == "__main__":
    main()
