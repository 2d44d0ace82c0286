"""What a charger's messages mean, and what it is to be told. It does no I/O, and outlives a connection.

Messages may come late, twice or out of order, so each is placed by its own time.
"""

from dataclasses import replace

from central.control.cars import Cars, CarView
from central.drivers.ocpp import compliance
from central.drivers.ocpp.compliance import ChargerCompliance
from central.drivers.ocpp.meter_values import Sample
from central.drivers.ocpp.pause import pause_until

CONNECTOR = 1
RESTART_SECONDS = 240
"""For a remote start to show, and before the next try."""
_IDLE_SECONDS = 60  # for a charger to start by itself
_WHOLE_CHARGER = 0
_RUNNING = ("Charging", "SuspendedEV", "SuspendedEVSE")
_IDLE = ("Preparing", "Finishing")
_CAR_GONE = ("Available", "Reserved")
_BY_A_PERSON = ("Local", "Remote", "UnlockCommand", "DeAuthorized")
_NOT_BY_A_PAUSE = ("EmergencyStop", "PowerLoss", "Reboot", "HardReset", "SoftReset")
_NEVER = float("-inf")


class Charger:
    def __init__(self, car: str, login: float = 0.0) -> None:
        """`login` is when its login was made. A new one may be a new charger."""
        self.car, self.login, self.compliance = car, login, ChargerCompliance()
        self.transaction_id: int | None = None
        self.card = "unripple"
        """Of its last transaction, to start the next with."""
        self._connected_at = _NEVER
        self._status, self._status_at = "", dict.fromkeys((_WHOLE_CHARGER, CONNECTOR), _NEVER)
        self._started_at = self._stopped_at = _NEVER
        self._meter_start: Sample | None = None
        self._is_stopped = self._stopped_by_pause = self._stopped_on_purpose = False
        self._restarted_at: float | None = None
        self._has_more_connectors = self._names_transactions = self._has_restarted = False

    def connected(self, now: float) -> None:
        self._connected_at = now
        self.compliance.progress(0.0, True, now)  # What it drew while offline has yet to come.

    def booted(self) -> None:
        self._status_at = dict.fromkeys(self._status_at, _NEVER)  # Its clock is set anew.
        self.compliance.forgive()
        self.compliance.whole_status("", "")

    def status(self, cars: Cars, connector: int, status: str, error_code: str, at: float, now: float) -> None:
        if connector not in self._status_at:
            self._has_more_connectors = True
            return
        if at >= self._status_at[connector]:
            self._status_at[connector] = at
            if connector == CONNECTOR:
                self._status = status
                self.compliance.status(status, error_code, now)
            else:
                self.compliance.whole_status(status, error_code)
        if connector == CONNECTOR and status == "SuspendedEVSE":
            self.compliance.suspended(at)
        if connector == CONNECTOR and status in _RUNNING:
            cars.seen(self.car, at)
            if at > self._stopped_at:
                self._run()
        elif connector == CONNECTOR and status in _CAR_GONE:
            self._car_left(cars, at)

    def started(self, cars: Cars, connector: int, card: object, meter: Sample, now: float) -> int:
        """Returns the transaction's id, which is the same if the message is repeated."""
        # It is odd for other connectors, which StopTransaction does not name, and so outlives a restart.
        transaction_id = 2 + 2 * (int(meter.at) % 10**9) + (connector != CONNECTOR)
        if connector == CONNECTOR:
            cars.seen(self.car, meter.at)
            cars.metered(self.car, meter.energy_kwh, at=meter.at, starts=True)
            self.compliance.metered(meter, now)
            if meter.at >= max(self._started_at, self._stopped_at):
                self.transaction_id, self._started_at, self._meter_start = transaction_id, meter.at, meter
                self.card = card if isinstance(card, str) and 0 < len(card) <= 20 else self.card
                self._run()
        return transaction_id

    def stopped(self, cars: Cars, transaction_id: object, reason: object, meter: Sample, now: float) -> None:
        if not self._is_ours(transaction_id):
            return
        # Some chargers repeat the start's value here.
        if not self._meter_start or meter.energy_kwh != self._meter_start.energy_kwh:
            self._count(cars, meter, now)
        if meter.at >= self._started_at and (meter.at > self._stopped_at or not self._is_stopped):
            self.transaction_id, self._stopped_at, self._is_stopped = None, meter.at, True
            self._stopped_by_pause = self.compliance.was_pausing(meter.at) and reason not in _NOT_BY_A_PAUSE
            self._stopped_on_purpose = reason in (*_BY_A_PERSON, "EmergencyStop")
        if reason == "EVDisconnected":
            self._car_left(cars, meter.at)
        elif reason in _BY_A_PERSON and meter.at < self._connected_at - _IDLE_SECONDS:
            # Offline, chargers queue their transactions, but not that a cable was pulled.
            self.compliance.disobedience = compliance.UNSURE

    def metered(self, cars: Cars, transaction_id: object, samples: list[Sample], now: float) -> None:
        if type(transaction_id) is int:
            self._names_transactions = True
            is_current = samples and samples[-1].at >= self._started_at and not self._is_stopped
            if is_current and 0 < transaction_id < 2**31:
                self.transaction_id = transaction_id
        # Beside a transaction's readings, those without one may be of another register.
        is_other = transaction_id is None and self._names_transactions
        for sample in samples:
            self._count(cars, replace(sample, energy_kwh=None) if is_other else sample, now)

    def pause_until(self, view: CarView) -> int | None:
        """Returns the slot in which the pause that is due now expires, or None if the car is to charge."""
        visit = view.visit
        if not visit or self.compliance.disobedience or view.stranded_login == self.login:
            return None
        # Find out at once whether it can be started again, while its driver may still be awake.
        if self.is_idle and view.is_short and not (self._has_restarted or self._stopped_on_purpose):
            return None
        until_slot = pause_until(view.schedule, view.start_slot)
        needed_slots = view.device.slots_between(visit.soc, visit.soc_goal)
        if until_slot and needed_slots and self.compliance.is_slow:  # It will be late to resume, too.
            until_slot = min(until_slot, visit.departure_slot - needed_slots - 1)
        return until_slot if until_slot and until_slot > view.start_slot else None

    @property
    def is_idle(self) -> bool:
        """No transaction runs, so there is nothing to pause."""
        return self._is_stopped or (self._status in _IDLE and self._status_at[CONNECTOR] > self._started_at)

    def wants_restart(self, view: CarView, now: float) -> bool:
        """Returns whether to restart a car that may charge. Nothing overrules a person's stop."""
        if not (self.is_idle and view.is_short):
            return False
        if self._restarted_at is not None:
            return now - self._restarted_at >= RESTART_SECONDS
        idle_seconds = now - (self._stopped_at if self._is_stopped else self._status_at[CONNECTOR])
        return self._stopped_by_pause or (not self._stopped_on_purpose and idle_seconds >= _IDLE_SECONDS)

    def restarted(self, cars: Cars, is_accepted: bool, now: float) -> None:
        has_failed = not is_accepted or self._restarted_at is not None
        if self.is_idle:
            self._restarted_at = now
            if has_failed:
                self.compliance.disobedience = compliance.NO_RESTART
                if self._stopped_by_pause:
                    cars.stranded(self.car, self.login)

    def problem(self, view: CarView, now: float) -> str | None:
        is_waiting = not view.is_short or self.pause_until(view) is not None
        self.compliance.progress(view.counted_kwh, is_waiting, now)
        strands = view.visit and view.stranded_login == self.login
        return self.compliance.problem(now) or (compliance.STRANDS if strands else None)

    def _run(self) -> None:
        self._has_restarted |= self._restarted_at is not None
        self._is_stopped = self._stopped_by_pause = self._stopped_on_purpose = False
        self._restarted_at = None
        if self.compliance.disobedience == compliance.NO_RESTART:
            self.compliance.disobedience = None

    def _car_left(self, cars: Cars, at: float) -> None:
        if cars.unplug(self.car, at):
            self.compliance.forgive()
            if self._started_at <= at:
                self.transaction_id = self._restarted_at = None
                self._run()
            latest = max(self._started_at, self._status_at[CONNECTOR] if self._status in _RUNNING else _NEVER)
            if latest > at:  # The next car's news came first.
                cars.seen(self.car, latest)

    def _count(self, cars: Cars, sample: Sample, now: float) -> None:
        # Chargers send a register of 0 when they cannot read their meter.
        sample = replace(sample, energy_kwh=sample.energy_kwh or None)
        cars.metered(self.car, sample.energy_kwh, sample.power_kw, sample.soc, sample.at)
        self.compliance.metered(sample, now)

    def _is_ours(self, transaction_id: object) -> bool:
        if type(transaction_id) is int and transaction_id > 0:
            return transaction_id == self.transaction_id or transaction_id % 2 == 0
        return not self._has_more_connectors  # One that began offline may end as -1 or 0.
