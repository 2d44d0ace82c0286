import pytest

from central.drivers.ocpp.compliance import IGNORES, STUCK, UNMETERED, ChargerCompliance
from central.drivers.ocpp.meter_values import Sample
from central.drivers.ocpp.pause import FORMS


def paused_with(*samples):
    compliance = ChargerCompliance()
    compliance.paused(FORMS[0], 1000, 4600)
    for sample in samples:
        compliance.metered(sample, 5000)
    return compliance


@pytest.mark.parametrize(
    "samples",
    [
        [Sample(1800, power_kw=11)],
        [Sample(1800, 5.0, 0), Sample(1860, 5.18, 0)],
        [Sample(1800 + 10 * step, 5 + 0.004 * step) for step in range(20)],  # 1.4 kW, read every 10 s
    ],
)
def test_the_meter_convicts(samples):
    compliance = paused_with(*samples)
    assert compliance.problem(5000) == IGNORES
    assert compliance.forms[0] == FORMS[1]


@pytest.mark.parametrize(
    "samples",
    [
        [Sample(1060, 5.0, 11), Sample(1130, 5.1, 0), Sample(1190, 5.1, 0)],  # it ramps down
        [Sample(1200, 5.0, 11), Sample(1600, 6.2, 11), Sample(1800, 6.3, 0)],  # it is British
        [Sample(900, power_kw=11)],  # queued before the pause
        [Sample(4600, power_kw=11)],  # the pause has expired
        [Sample(1800, 5.0, 11), Sample(1860, 5.0, 11)],  # a stale power
        [Sample(1800, 5.0), Sample(4500, 5.06)],  # standby
        [Sample(1800, 5.0), Sample(1860, 0.0), Sample(1920, 0.0)],  # the register was reset
    ],
)
def test_an_obedient_charger_is_not_accused(samples):
    assert paused_with(*samples).problem(5000) is None


def test_renewing_a_pause_gives_no_new_grace():
    compliance = paused_with()
    compliance.paused(FORMS[0], 1900, 5500)
    compliance.metered(Sample(1910, power_kw=11), 1910)
    assert compliance.problem(1910) == IGNORES


def test_a_charger_that_does_not_resume_is_reported_until_it_does():
    compliance = paused_with()
    compliance.status("SuspendedEVSE", "NoError", 1000)
    assert compliance.problem(4000) is None
    compliance.released(4000)
    assert [compliance.problem(now) for now in (5199, 5200)] == [None, STUCK]
    compliance.status("Charging", "NoError", 5300)
    assert compliance.problem(5300) is None


def test_charging_without_meter_values_is_reported_until_one_comes():
    compliance = ChargerCompliance()
    compliance.status("Charging", "NoError", 1000)
    assert [compliance.problem(now) for now in (2199, 2200)] == [None, UNMETERED]
    compliance.metered(Sample(2300, 1.0), 2300)
    assert compliance.problem(2300) is None
