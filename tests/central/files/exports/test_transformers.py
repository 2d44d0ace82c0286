import numpy as np
import pytest

from central.files.exports.transformers import import_transformers
from central.files.reading import ImportOptions
from central.model.errors import InputError
from tests.exports import AUTUMN, ZONE, Load, imported, text

LOAD = Load(AUTUMN)
NAMES = ("Solarweg", "Trafo A", "Gaswerk Süd", "TS 12")
NUMBERS = ("101", "102", "103", "104")


def rows(row, names=NAMES):
    """Transformer number n has n times the load."""
    return [
        row.format(time=f"{s:%d.%m.%Y %H:%M}", name=name, d=n * d, f=n * f, net=4 * n * (d - f))
        for s, _, d, f in LOAD
        for n, name in enumerate(names, 1)
    ]


def wide(cells, *headers):
    lines = (
        f"{s:%d.%m.%Y %H:%M};"
        + ";".join(cells.format(d=n * d, f=n * f, net=4 * n * (d - f)) for n in (1, 2, 3, 4))
        for s, _, d, f in LOAD
    )
    return text(("Start;" + ";".join(header.format(name) for name in NAMES) for header in headers), lines)


FLEETS = {
    "long": (text("Station;Start;P (kW);Q (kvar)", rows("{name};{time};{net:.4f};7")), NAMES),
    "long, under any title": (text("Ort;Start;kW", rows("{name};{time};{net:.4f}")), NAMES),
    "long, by number": (text("Trafo;Start;kW", rows("{name};{time};{net:.4f}", NUMBERS)), NUMBERS),
    "long, a row for each direction": (
        text(
            "Start;Trafo;Richtung;kWh", rows("{time};{name};Bezug;{d:.4f}\n{time};{name};Einspeisung;{f:.4f}")
        ),
        NAMES,
    ),
    "wide": (wide("{net:.4f}", "{} (kW)"), NAMES),
    "wide, with reactive power": (wide("{net:.4f};7", "{0}_P_kW;{0}_Q_kvar"), NAMES),
    "wide, with directions": (wide("{d:.4f};{f:.4f}", "Import {0} [kWh];Export {0} [kWh]"), NAMES),
    "wide, under merged cells": (wide("{d:.4f};{f:.4f}", "{};", "Bezug kWh;Einspeisung kWh"), NAMES),
}


@pytest.mark.parametrize("layout", FLEETS)
def test_each_transformer_gets_its_own_load(layout):
    data, names = FLEETS[layout]
    found = import_transformers(data, ImportOptions(ZONE))
    assert tuple(found) == names
    for n, each in enumerate(found.values(), 1):
        assert each.table.index[0] == LOAD.first_slot
        assert "File" in each.facts
        np.testing.assert_allclose(each.table["power_kw"], n * LOAD.power_kw(fed=1), atol=1e-5)


def test_import_names_the_transformers_and_picks_one():
    data = FLEETS["long"][0]
    with pytest.raises(InputError, match=r"4 transformers.*'Solarweg'.*--column"):
        imported(data)
    picked = imported(data, columns=("solarweg",)).table["power_kw"]
    np.testing.assert_allclose(picked, LOAD.power_kw(fed=1), atol=1e-5)
    data = text(
        "Start;Trafo T1 kW;Trafo T10 kW;Trafo Solar kW", "2024-01-13 00:00;1;2;3", "2024-01-13 00:15;2;3;4"
    )
    with pytest.raises(InputError, match=r"3 transformers.*--column"):
        imported(data)
    assert imported(data, columns=("Trafo T1",)).table["power_kw"].tolist() == [1, 2]


def test_a_total_and_an_empty_column_are_left_out_aloud(caplog):
    data = text("Start;TS1 kW;TS2 kW;TS3 kW;Total kW", "2024-01-13 00:00;1;2;;3", "2024-01-13 00:15;2;3;;5")
    assert list(import_transformers(data, ImportOptions(ZONE))) == ["TS1", "TS2"]
    assert "'TS3', 'Total'" in caplog.text


def test_the_reference_fleet(reference):
    found = import_transformers(reference / "inputs/many-transformers.csv", ImportOptions(ZONE))
    loads = {name: each.table["power_kw"].tolist() for name, each in found.items()}
    assert loads == {f"TS{n}": [100 * n] * 8 for n in range(1, 41)}
