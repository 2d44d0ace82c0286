import gzip
import io
import zipfile
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from central.files.tables import column, read_records, read_table, write_table
from central.model.errors import InputError
from tests.exports import imported, text, workbook, zipped

FIRST = 1_705_104_000 // 900
CLEAN = "time,Müller,house-2\n" + "".join(
    f"2024-01-13T0{slot // 4}:{slot % 4 * 15:02d}:00Z,{slot + 0.25},{1234.5 - slot}\n" for slot in range(8)
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


RESAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    "windows": CLEAN.replace("\n", "\r\n").encode(),
    "old mac": CLEAN.replace("\n", "\r").encode("mac-roman"),
    "semicolons": f"sep=;\n{GERMAN};;\n;;\n".encode(),
    "thousands": GERMAN.replace("12", "1.2").encode(),
    "spaced thousands": GERMAN.replace("12", "1\xa02").encode(),
    "title": ('Load of the 12" main\nExported,2024-02-01\n\n' + CLEAN.replace("\n", "\n\n", 3)).encode(),
    "quoted": "\n".join(",".join(f'"{c}"' for c in line.split(",")) for line in CLEAN.split()).encode(),
    "units": CLEAN.replace("\n", "\nUTC,kW,kW\n", 1).encode(),
    "offset": CLEAN.replace("T0", " 1").replace("Z", "+1000").encode(),
    "total": (CLEAN + "Total,30,9848\n").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(table=CLEAN),
    "workbook": workbook([line.split(";") for line in GERMAN.split()]),
}


@pytest.mark.parametrize("name", RESAVED)
def test_a_resaved_table_reads_the_same(name):
    expected = pd.DataFrame(
        {"Müller": np.arange(8) + 0.25, "house-2": 1234.5 - np.arange(8)}, range(FIRST, FIRST + 8)
    )
    pd.testing.assert_frame_equal(read_table(RESAVED[name]), expected)


@settings(max_examples=60)
@given(
    st.lists(st.floats(allow_infinity=False), min_size=1, max_size=12),
    st.sampled_from(
        ["a", "=cmd|x", "'=quoted", "-1", 'say "hi", twice', "a;b", "1001", "Ωmega", "#5", "2024"]
    ),
)
def test_a_written_table_reads_back_exactly(values, title):
    frame = pd.DataFrame({title: values, "b": 1.0}, range(FIRST, FIRST + len(values)))
    write_table(file := io.StringIO(), frame)
    assert not file.getvalue().removeprefix("time,").startswith(("=", "-"))
    pd.testing.assert_frame_equal(read_table(file.getvalue().encode()), frame, check_exact=True)


@settings(max_examples=150)
@given(st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(data):
    content = bytearray(
        data.draw(
            st.sampled_from([CLEAN.replace("Müller,house-2", "import kWh,export kWh"), GERMAN])
        ).encode()
    )
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(content)))
        damage = data.draw(
            st.sampled_from([b"", b'"', b",", b";", b"\n", b"9", b"-", b"\xff", b"e999", b" "])
        )
        content[start : start + data.draw(st.integers(0, 40))] = damage
    for read in (read_table, lambda source: imported(source).table):
        try:
            table = read(bytes(content))
        except InputError as error:
            assert str(error).startswith(("the upload", "export"))
        else:
            assert isinstance(table.index, pd.RangeIndex)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (CLEAN.replace("2.25", "2,25"), "row 4: it has more cells than the header"),
        (CLEAN.replace("2.25", "#DIV/0!"), "row 4, column 'Müller': '#DIV/0!' is not a number"),
        (CLEAN.replace("2.25", "inf"), "row 4, column 'Müller': 'inf'"),
        (CLEAN.replace("01-13T00:30", "02-30T00:30"), "row 4, column 'time'.*not a date"),
        (CLEAN.replace("2024-01-13T00:30:00Z", ""), "row 4, column 'time'"),
        (CLEAN.replace("2024-01-13T00:30", "2094-01-13T00:30"), "row 4 in 2094"),
        (CLEAN.replace("00:30", "00:15"), "row 3 and row 4 give different values"),
        ("time,a\n2024-11-01 00:00,1\n2024-12-01 00:00,1\n13/01/2024 00:00,1\n", "day and month swapped"),
        (CLEAN.replace("Müller", "house-2"), "two columns are named 'house-2'"),
        (CLEAN.replace("2024-01-13T", "03/04/2024 "), "day first or month first"),
        ("time;W\n2024-01-13T00:00Z;987\n2024-01-13T00:15Z;1.234\n", "decimals or thousands"),
    ],
)
def test_a_doubtful_table_is_refused_with_place_and_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read_table(data.encode())


def test_consecutive_days_settle_the_order_of_a_date():
    rows = [(day, hour) for day in (3, 4) for hour in range(24)]
    for spelling in ("{0}/2/2024", "2/{0}/24", "24-02-0{0}"):
        data = text("time,a", (f"{spelling.format(day)} {hour}:00,1" for day, hour in rows))
        assert read_table(data, "UTC").index[0] == FIRST + 21 * 96


def test_other_intervals_keep_means_or_amounts():
    hourly = text("time,a", (f"2024-01-13T0{hour}:00Z,4" for hour in range(5)))
    assert read_table(hourly)["a"].tolist() == [4] * 20
    assert read_table(hourly, amounts=True)["a"].tolist() == [1] * 20


def test_a_column_is_found_in_any_case_but_not_in_another_unit():
    assert column(read_table(CLEAN.encode()), "HOUSE 2", "x").iloc[0] == 1234.5
    with pytest.raises(InputError, match=r"did you mean 'house-2 \(W\)'"):
        column(read_table(CLEAN.replace("\n", "\n,W,W\n", 1).encode()), "house-2", "x")


@pytest.mark.parametrize(
    "pack",
    [
        bytes,
        gzip.compress,
        lambda data: zipped(a=data),
        lambda data: gzip.compress(data) + gzip.compress(b""),
    ],
)
def test_the_limit_of_size_holds_unpacked(pack):
    with pytest.raises(InputError, match=r"too large.*limit is 1 MB"):
        read_table(pack(b"0" * 1_000_001), max_bytes=1_000_000)


def test_damaged_and_oversized_containers_are_refused():
    with pytest.raises(InputError, match="cut short"):
        read_table(RESAVED["gzip"][:-20])
    with pytest.raises(InputError, match="cut short"):
        read_table(RESAVED["workbook"][:-200])
    with pytest.raises(InputError, match="name one table"):
        read_table(zipped(a=CLEAN, b=CLEAN))
    with zipfile.ZipFile(io.BytesIO(RESAVED["workbook"])) as book:
        parts = {name: book.read(name).replace(b'r="C9"', b'r="XFD1048576"') for name in book.namelist()}
    with pytest.raises(InputError, match="reaches to cell XFD1048576"):
        read_table(zipped(**parts))


COLUMNS = {"device": str, "arrival": datetime, "soc": float, "power_kw": float}


def test_records_are_typed_and_numbered():
    data = text(
        "Visits",
        "",
        "SOC;Device;Arrival;Power (kW)",
        "80%;007;13.01.2024 01:00;3700 W",
        ";;;",
        "0,5;b;2024-01-13T00:00Z;",
    )
    records = read_records(data, "Europe/Zurich", columns=COLUMNS, optional=["power_kw"])
    midnight = datetime(2024, 1, 13, tzinfo=UTC)
    assert [(record.row, record.cells) for record in records] == [
        (4, {"device": "007", "arrival": midnight, "soc": 0.8, "power_kw": 3.7}),
        (6, {"device": "b", "arrival": midnight, "soc": 0.5}),
    ]


def test_records_tell_every_bad_cell_at_once():
    with pytest.raises(InputError) as caught:
        read_records(
            text("device,arrival,soc,power_kw", "a,soon,full,1", ",2024-01-13T00:00Z,1,2 kWh"),
            columns=COLUMNS,
        )
    assert [problem.split(": ")[1] for problem in caught.value.problems] == [
        "row 2, column 'arrival'",
        "row 2, column 'soc'",
        "row 3, column 'device'",
        "row 3, column 'power_kw'",
    ]
    with pytest.raises(InputError, match="no column 'arrival'; is 'arival' meant"):
        read_records(text("device,arival,soc,power_kw"), columns=COLUMNS)
