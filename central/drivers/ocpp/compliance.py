"""Whether a charger does as it is told, judged by its meter. No I/O: events in, a problem out."""

from central.drivers.ocpp.meter_values import Sample
from central.drivers.ocpp.pause import FORMS, Form

OFFLINE = "the charger is offline"
REJECTS = "the charger rejects charging profiles"
UNANSWERED = "the charger does not answer charging profiles"
IGNORES = "the charger accepted a pause, but its meter shows that it charges"
STUCK = "the charger holds the car back, though it may charge"
UNMETERED = "the charger sends no meter values"
STALLED = "the car has stopped charging short of its goal, though it is not paused"
UNCOUNTED = "the charger says that it charges, but its meter counts no energy"
NO_RESTART = "the charger has stopped and refuses to start again: unplug the car and plug it in"
STRANDS = "the charger once failed to start again after a pause"
UNSURE = "charging was stopped while the charger was offline, so this may be another car"

RAMP_SECONDS = 120
SETTLE_SECONDS = RAMP_SECONDS + 600
"""British chargers must delay each change by up to 600 s."""
PATIENCE_SECONDS = 1200
_STANDBY_KW = 0.5
_STANDBY_KWH = 0.05


class ChargerCompliance:
    """One charger's record. It outlives a connection, and each visit starts it afresh."""

    def __init__(self) -> None:
        self.disobedience: str | None = None
        """While there is one, the charger is sent no pause."""
        self.is_slow = False
        """It has been seen to begin a pause late."""
        self._form = FORMS[0]
        self._last_pause = (0.0, 0.0)
        self._whole_fault: str | None = None
        self._progress: tuple[float, float] | None = None
        self._is_waiting = True
        self._paused: tuple[float, float] | None = None
        self._paused_register: Sample | None = None
        self._status = ""
        self._fault = ""
        self._status_at = self._released_at = self._metered_at = 0.0

    @property
    def forms(self) -> tuple[Form, ...]:
        """The likeliest first."""
        first = FORMS.index(self._form)
        return FORMS[first:] + FORMS[:first]

    def forgive(self) -> None:
        self.disobedience = self._paused = self._paused_register = self._progress = None

    def paused(self, form: Form, now: float, until: float) -> None:
        self._form = form
        if self._paused and self._paused[1] >= now:
            self._paused = (self._paused[0], until)
        else:
            self._paused, self._paused_register = (now, until), None

    def was_pausing(self, at: float) -> bool:
        """Returns whether the latest pause may have been at work then, allowing for delay and the clock."""
        start, stop = self._paused or self._last_pause
        return start - RAMP_SECONDS <= at <= stop + SETTLE_SECONDS

    def released(self, now: float) -> None:
        if self._paused:
            self._last_pause = (self._paused[0], now)
        self._paused, self._released_at = None, now

    def status(self, status: str, error_code: str, now: float) -> None:
        if status != self._status:
            self._status, self._status_at = status, now
        self._fault = error_code

    def suspended(self, at: float) -> None:
        """Notes that the charger says that it began to hold the car back then."""
        start = (self._paused or self._last_pause)[0]
        self.is_slow |= start + RAMP_SECONDS < at <= start + SETTLE_SECONDS

    def whole_status(self, status: str, error_code: str) -> None:
        """Notes the status of connector 0, which stands for the whole charger."""
        self._whole_fault = error_code if status == "Faulted" else None

    def metered(self, sample: Sample, now: float) -> None:
        self._metered_at = now
        if not self._paused or self.disobedience:
            return
        (start, stop), before = self._paused, self._paused_register
        is_late = before is not None and sample.at < before.at
        if start + RAMP_SECONDS <= sample.at < stop and not is_late and self._shows_charging(sample):
            since = before.at if before and sample.energy_kwh is not None else sample.at
            self.is_slow, self._paused_register = True, sample
            if since >= start + SETTLE_SECONDS:
                self.disobedience = IGNORES
                self._form = self.forms[1]  # the next visit tries another

    def progress(self, counted_kwh: float, is_waiting: bool, now: float) -> None:
        """Notes the energy so far. `is_waiting`: the car is not meant to charge now."""
        has_drawn = not self._progress or abs(counted_kwh - self._progress[0]) >= _STANDBY_KWH
        if has_drawn or is_waiting or self._is_waiting:
            self._progress = (counted_kwh, now)
        self._is_waiting = is_waiting

    def problem(self, now: float) -> str | None:
        if self._whole_fault is not None:
            return f"the charger reports a fault: {self._whole_fault}"
        if self._status == "Faulted":
            return f"the charger reports a fault: {self._fault}"
        held_seconds = now - max(self._status_at, self._released_at)
        if self._status == "SuspendedEVSE" and not self._paused and held_seconds >= PATIENCE_SECONDS:
            return STUCK
        if self._status == "Charging" and now - max(self._status_at, self._metered_at) >= PATIENCE_SECONDS:
            return UNMETERED
        is_stalled = self._progress and now - self._progress[1] >= PATIENCE_SECONDS
        if is_stalled and self.disobedience != NO_RESTART:
            return UNCOUNTED if self._status == "Charging" else STALLED
        return self.disobedience

    def _shows_charging(self, sample: Sample) -> bool:
        """Returns whether the car draws.

        The register is believed before the power, which some chargers leave at its last value.
        """
        if sample.energy_kwh is None:
            return (sample.power_kw or 0.0) > _STANDBY_KW
        before = self._paused_register
        if before and before.energy_kwh is not None:
            if 0 <= (gain_kwh := sample.energy_kwh - before.energy_kwh) < _STANDBY_KWH:
                return False
            if gain_kwh > 0 and gain_kwh > _STANDBY_KW * (sample.at - before.at) / 3600:
                return True
        self._paused_register = sample
        return False
