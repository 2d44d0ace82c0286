"""Whether a charger does as it is told, judged by its meter. No I/O: events in, a problem out."""

from central.drivers.ocpp.meter_values import Sample
from central.drivers.ocpp.pause import FORMS, Form

OFFLINE = "the charger is offline"
REJECTS = "the charger rejects charging profiles"
UNANSWERED = "the charger does not answer charging profiles"
IGNORES = "the charger accepted a pause, but its meter shows that it charges"
STUCK = "the charger holds the car back, though it may charge"
UNMETERED = "the charger sends no meter values"

SETTLE_SECONDS = 120
PATIENCE_SECONDS = 1200
_STANDBY_KW = 0.5
_STANDBY_KWH = 0.05


class ChargerCompliance:
    """One charger's record. It outlives a connection, and each visit starts it afresh."""

    def __init__(self) -> None:
        self.disobedience: str | None = None
        """While there is one, the charger is sent no pause."""
        self._form = FORMS[0]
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
        self.disobedience = self._paused = self._paused_register = None

    def paused(self, form: Form, now: float, until: float) -> None:
        self._form = form
        if self._paused and self._paused[1] >= now:
            self._paused = (self._paused[0], until)
        else:
            self._paused, self._paused_register = (now, until), None

    def released(self, now: float) -> None:
        self._paused, self._released_at = None, now

    def status(self, status: str, error_code: str, now: float) -> None:
        if status != self._status:
            self._status, self._status_at = status, now
        self._fault = error_code

    def metered(self, sample: Sample, now: float) -> None:
        self._metered_at = now
        settled = self._paused and self._paused[0] + SETTLE_SECONDS <= sample.at < self._paused[1]
        if settled and not self.disobedience and self._shows_charging(sample):
            self.disobedience = IGNORES
            self._form = self.forms[1]  # the next visit tries another

    def problem(self, now: float) -> str | None:
        if self._status == "Faulted":
            return f"the charger reports a fault: {self._fault}"
        held_seconds = now - max(self._status_at, self._released_at)
        if self._status == "SuspendedEVSE" and not self._paused and held_seconds >= PATIENCE_SECONDS:
            return STUCK
        if self._status == "Charging" and now - max(self._status_at, self._metered_at) >= PATIENCE_SECONDS:
            return UNMETERED
        return self.disobedience

    def _shows_charging(self, sample: Sample) -> bool:
        """The register is believed before the power, which some chargers leave at its last value."""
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
