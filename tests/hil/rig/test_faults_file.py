from datetime import UTC, datetime

import pytest

from central.control.driver import Message
from central.model.errors import InputError
from central.model.time import slot_of
from hil.plant.synthetic.site import synthetic_recording
from hil.rig.faults import Fault, FaultKind, Faults, Noise, read_faults
from hil.rig.network import NoisyPath

SITE = synthetic_recording(houses=3, days=1).site
SIX = slot_of(datetime(2022, 1, 20, 6, tzinfo=UTC))
OUTAGE = '[[fault]]\nkind = "outage"\nat = 2022-01-20T06:00:00Z\nhours = 30\nboard = "house-03"\n'


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "faults.toml").write_text(text, encoding=encoding)
    return read_faults(tmp_path / "faults.toml", SITE)


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("", "", "utf-8"),
        ("\n", "\r\n", "utf-16"),
        ("outage", "Outage", "utf-8-sig"),
        ("house-03", "House-03", "utf-8"),
        ("2022-01-20T06:00:00Z", '"2022-01-20 07:00+01:00"', "utf-8"),
        ("06:00:00Z\nhours = 30", "06:07:00Z\nhours = 29.8", "utf-8"),
    ],
)
def test_a_file_is_read_as_people_write_it(tmp_path, old, new, encoding):
    faults = read(tmp_path, "loss = 0.1\n" + OUTAGE.replace(old, new), encoding)
    assert faults == Faults((Fault(FaultKind.OUTAGE, SIX, 120, "house-03"),), Noise(0.1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("loss = 10", "loss.*less than or equal to 1"),
        ("los = 0.1", "unknown key.*loss"),
        (OUTAGE + "loss = 0.1", "fault 1, loss: unknown key"),
        (OUTAGE.replace("outage", "flood"), "fault 1, kind"),
        (OUTAGE.replace("house-03", "house-3"), "no board.*house-03"),
        (OUTAGE.replace(":00Z", ":00"), "no time zone"),
        (OUTAGE.replace("2022-01-20T06:00:00Z", "1642658400"), "is not a time"),
        (OUTAGE.replace("30", "-1"), "hours"),
        (OUTAGE.replace("hours = 30\n", ""), "needs hours"),
        (OUTAGE.replace("outage", "central_crash"), "takes no board"),
        (OUTAGE.replace("outage", "clock_jump"), "by_hours"),
        (OUTAGE.replace("outage", "clock_jump") + "by_hours = 0.1", "quarter-hours"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"faults.toml: .*{cause}"):
        read(tmp_path, text)


def test_an_empty_file_is_warned_of(tmp_path, caplog):
    assert not read(tmp_path, "") and "holds no fault" in caplog.text


def test_the_path_loses_delays_duplicates_and_reorders_its_share():
    def through(**shares):
        path = NoisyPath("seed")
        path.noise = Noise(**shares)
        for number in range(2000):
            path.put(Message("board", "", number), 0)
        return [[message.payload for message in path.arrivals(at_s)] for at_s in (0, 1800)]

    assert through() == [list(range(2000)), []]
    assert len(through(loss=0.1)[0]) == pytest.approx(1800, abs=40)
    assert len(through(duplicate=0.1)[0]) == pytest.approx(2200, abs=40)
    prompt, late = through(delay=0.1)
    assert len(late) == pytest.approx(200, abs=40) and sorted(prompt + late) == list(range(2000))
    shuffled = through(reorder=0.1)[0]
    assert shuffled != sorted(shuffled) and sorted(shuffled)[:1999] == list(range(1999))
