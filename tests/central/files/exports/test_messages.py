"""SDAT, MSCONS and NEM12, written from a known load."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from central.files.exports.transformers import import_transformers
from central.files.reading import ImportOptions
from central.model.errors import InputError
from central.model.time import stamp
from tests.exports import AUTUMN, SPRING, Load, imported, text, zipped


def sdat_block(start, values, way="Consumption", point="CH1", unit="KWH", product="ebIXCode"):
    """A value may be a pair, with its condition."""
    pairs = [value if isinstance(value, tuple) else (value, "") for value in values]
    observations = "".join(
        f"<Observation><Position><Sequence>{n}</Sequence></Position><Volume>{value}</Volume>"
        f"{condition and f'<Condition>{condition}</Condition>'}</Observation>"
        for n, (value, condition) in reversed(list(enumerate(pairs, 1)))
    )
    return (
        f"<MeteringData><Interval><StartDateTime>{start}</StartDateTime></Interval>"
        "<Resolution><Resolution>15</Resolution><Unit>MIN</Unit></Resolution>"
        f"<{way}MeteringPoint><VSENationalID>{point}</VSENationalID></{way}MeteringPoint>"
        f"<Product><ID><{product}>1</{product}></ID><MeasureUnit>{unit}</MeasureUnit></Product>"
        f"{observations}</MeteringData>"
    )


def sdat(*blocks, created="2024-02-01"):
    head = f'<ValidatedMeteredData_14 xmlns="http://www.strom.ch"><Creation>{created}T05:00:00Z</Creation>'
    return text('<?xml version="1.0"?>', head, blocks, "</ValidatedMeteredData_14>")


def mscons(*segments):
    head = (
        "UNA:+.? ",
        "UNB+UNOC:3+1:500+2:500+240116:0100+1++TL",
        "UNH+1+MSCONS:D:04B:UN:2.4c",
        "LOC+172+51",
    )
    return text(f"{segment}'" for segment in (*head, *segments, "UNT+9+1", "UNZ+1+1"))


def line(obis, load, values, unit=""):
    def when(time):
        return f"{time:%Y%m%d%H%M}?{time:%z}"[:-2]

    yield f"LIN+1'PIA+5+1-1?:{obis}:SRW"
    for start, end, value in zip(load.starts, load.ends, values, strict=True):
        yield f"QTY+220:{value}{unit}'DTM+163:{when(start)}:303'DTM+164:{when(end)}:303"


def in_sdat(load):
    start = f"{load.starts[0].tz_convert('UTC'):%Y-%m-%dT%H:%M:%SZ}"
    return sdat(
        sdat_block(start, load.drawn),
        sdat_block(start, load.fed, "Production"),
        sdat_block(start, load.drawn, unit="K3"),
        sdat_block(start, load.drawn / 2, product="VSENationalCode"),
    )


def in_mscons(load):
    return mscons(
        *line("1.29.0", load, load.drawn),
        *line("2.5.0", load, 4 * load.fed, ":KWT"),
        *line("5.29.0", load, load.drawn),
    )


@pytest.mark.parametrize("first_day", [SPRING, AUTUMN])
@pytest.mark.parametrize("write", [in_sdat, in_mscons])
def test_a_message_gives_the_net_load(write, first_day):
    load = Load(first_day)
    table = imported(write(load), None).table
    assert table.index[0] == load.first_slot
    np.testing.assert_allclose(table["power_kw"], load.power_kw(fed=1), atol=2e-6)


START = "2024-01-14T23:00:00Z"
PERIOD = ("DTM+163:202401150000?+01:303", "DTM+672:15:806", "LIN+1")
NEM12 = text(
    "100,NEM12,202401180000,A,B",
    "200,N1,E1E2,1,E1,,1,Wh,30,",
    f"300,20240115,{'500,' * 48}V,,,",
    "400,1,1,N,,",
    "400,2,48,S53,,",
    "200,N1,E1E2,2,E2,,1,kWh,15,",
    f"300,20240115,{'1.000,' * 96}A,,,",
    "900",
)


def test_rising_values_are_no_running_total():
    found = imported(sdat(sdat_block(START, range(1, 9))))
    assert found.table["power_kw"].tolist() == list(range(4, 36, 4))
    assert not found.assumptions


def test_later_deliveries_in_an_archive_correct_earlier_ones():
    first = sdat(sdat_block(START, [1, (0, "21"), 3, (0, "21"), 5]))
    second = sdat(sdat_block(START, [(0, "21"), 2, (4, "56")]), created="2024-02-02")
    found = imported(zipped(a=gzip.compress(second), b=first))
    np.testing.assert_equal(found.table["power_kw"].to_numpy(), [4, 8, 16, np.nan, 20])
    assert [note[:25] for note in found.assumptions] == [
        "1 value(s) are replaced b",
        "1 value(s) are marked as ",
    ]


def test_each_metering_point_is_a_transformer():
    data = sdat(sdat_block(START, [1, 2]), sdat_block(START, [3, 4], point="CH2"))
    found = import_transformers(data, ImportOptions())
    assert {name: each.table["power_kw"].tolist() for name, each in found.items()} == {
        "CH1": [4, 8],
        "CH2": [12, 16],
    }


def test_quantities_without_dates_follow_on_and_unusable_ones_are_gaps():
    found = imported(mscons(*PERIOD, "PIA+5+1-1?:1.29.0", "QTY+220:1.234", "QTY+20:9", "QTY+67:2"))
    assert stamp(found.table.index[0]) == START
    np.testing.assert_equal(found.table["power_kw"].to_numpy(), [4.936, np.nan, 8])


def test_nem12_adds_its_registers_in_market_time():
    power_kw = imported(NEM12).table["power_kw"]
    assert stamp(power_kw.index[0]) == "2024-01-14T14:00:00Z"
    np.testing.assert_equal(power_kw.to_numpy(), [np.nan] * 2 + [5] * 94)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (
            mscons(*PERIOD, "PIA+5+1-1?:5.29.0", "QTY+220:1", "QTY+220:2"),
            "no column holds values of electric",
        ),
        (mscons(*PERIOD, "PIA+5+7-10?:99.33.17", "QTY+220:1", "QTY+220:2"), "meters gas"),
        (mscons(*PERIOD, "QTY+220:1").partition(b"UNT")[0], "MSCONS.*cut short"),
        (mscons("LIN+1", "QTY+220:1"), "has no time"),
        (mscons().replace(b"MSCONS", b"UTILMD"), "EDIFACT other than MSCONS"),
        (sdat(sdat_block(START, [1]))[:-40], "SDAT message cannot be read"),
        (sdat().replace(b"?>", b'?><!DOCTYPE a [<!ENTITY b "c">]>'), "document type"),
        (sdat(), "holds no readings"),
        (NEM12.replace(b"Wh,30", b"Wh,15"), "48 values of 15 min"),
        (text("100,NEM13,202401180000,A,B", "250,N1"), "NEM13"),
    ],
)
def test_a_message_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        imported(data)


SMALL = [
    sdat(sdat_block(START, [1, 2])),
    mscons(*PERIOD, "PIA+5+1-1?:1.29.0", "QTY+220:1", "QTY+220:2"),
    NEM12,
]


@settings(max_examples=150)
@given(st.sampled_from(SMALL), st.integers(0, 700), st.integers(0, 30), st.text("'+:?,9e<\n", max_size=3))
def test_a_damaged_message_is_read_or_refused(data, start, length, damage):
    try:
        table = imported(data[:start] + damage.encode() + data[start + length :]).table
    except InputError as error:
        assert str(error).startswith("export")
    else:
        assert list(table) == ["power_kw"]
