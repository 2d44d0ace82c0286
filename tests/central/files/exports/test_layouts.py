"""The same load in the layouts that portals use, on ordinary days and across both clock changes."""

import json
from datetime import timedelta

import numpy as np
import pytest

from tests.exports import AUTUMN, SPRING, WINTER, Load, comma, imported, text, workbook

LAYOUTS = {}


def layout(minutes=15, drawn=1, fed=0):
    return lambda write: LAYOUTS.setdefault(write.__name__, (write, minutes, drawn, fed))


def totals(start, steps):
    return start + np.cumsum([0, *steps])


@layout()
def stamps_that_end_in_the_new_time(load):
    return text("Zeitpunkt;Verbrauch (kWh)", (f"{e:%d.%m.%Y %H:%M};{comma(d)}" for _, e, d, _ in load))


@layout()
def stamps_that_end_in_the_old_time(load):
    ends = load.starts.tz_localize(None) + np.timedelta64(15, "m")
    return text(
        "Datum;kWh", (f"{e:%d.%m.%y %H:%M};{comma(d)}" for e, d in zip(ends, load.drawn, strict=True))
    )


@layout()
def a_day_that_ends_at_24(load):
    rows = (f"{s:%Y/%m/%d}\t{e:%H:%M}\t{4 * d:.3f}".replace("\t00:00", "\t24:00") for s, e, d, _ in load)
    return text("Data\tHora\tPotência ativa (kW)", rows)


@layout()
def a_day_that_ends_at_0_under_its_own_date(load):
    return text("Date,Time,Usage kWh", (f"{s:%d/%m/%Y},{e:%H:%M},{d}" for s, e, d, _ in load))


@layout(minutes=30)
def offsets_and_an_end_before_the_start(load):
    rows = (f"{d}, {e.isoformat()}, {s.isoformat()}, {30 * d:.2f}" for s, e, d, _ in load)
    return text("Consumption (kWh), End, Start, Estimated Cost (p)", rows)


@layout(minutes=30)
def watts_named_above_the_table(load):
    above = (
        "Identifiant;Date de debut;Grandeur;Unite",
        "0123;13/01/2024;Energie active;W",
        "Horodate;Valeur",
    )
    return text(above, (f"{e.isoformat()};{round(2000 * d)}" for _, e, d, _ in load))


@layout(minutes=30, fed=1)
def newest_first_with_a_row_per_direction(load):
    rows = [
        f"1000,{2 * value:.3f},Active {way} Interval (kW),{e:%d-%m-%Y %H:%M}"
        for _, e, d, f in load
        for way, value in (("Import", d), ("Export", f))
    ]
    return text("MPRN,Read Value,Read Type,Read Date and End Time", rows[::-1])


@layout(minutes=60, fed=1)
def numbered_hours(load):
    hours = (load.starts - load.starts.normalize()).total_seconds() // 3600 + 1
    rows = (
        f"ES01;{s:%d/%m/%Y};{h:.0f};{comma(d)};{comma(f)};R"
        for (s, _, d, f), h in zip(load, hours, strict=True)
    )
    return text("CUPS;Fecha;Hora;Consumo_kWh;Energia_vertida_kWh;Metodo_obtencion", rows)


@layout()
def twelve_hour_clock_and_month_first(load):
    rows = (
        f'Electric usage,{s.month}/{s.day}/{s.year},{s:%I:%M %p},{d},kWh,"${d / 4:.2f}"'
        for s, _, d, _ in load
    )
    return text(
        "Name,A CUSTOMER", "Utility,Gas and Electric", "", "TYPE,DATE,START TIME,USAGE,UNITS,COST", rows
    )


@layout()
def a_range_in_one_cell(load):
    rows = (f'"{s:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M}","{d / 250:.6f}","9"' for s, e, d, _ in load)
    return text('"Time (CET/CEST)","Actual Load [MW]","Load Forecast [MW]"', rows)


@layout()
def a_date_written_once_a_day(load):
    rows = (f"{f'{s:%d %b %Y}' if s == s.normalize() else ''};{s:%H:%M}-{e:%H:%M};{d}" for s, e, d, _ in load)
    return text("Day;Interval;Energy [kWh]", rows)


@layout()
def a_day_per_row(load):
    titles = ";".join(f"{m // 60:02d}:{m % 60:02d}" for m in range(15, 1441, 15))
    return text(f"Giorno;{titles}", (f"{day:%d/%m/%Y};" + ";".join(map(comma, v)) for day, v in load.days()))


@layout(minutes=60)
def a_day_per_row_with_numbered_hours_and_a_total(load):
    titles = ",".join(f"H{hour}" for hour in range(1, 26))
    rows = (f"{day},{','.join(map(str, v))}{',' * (25 - len(v))},{sum(v):.3f}" for day, v in load.days())
    return text(f"Date,{titles},Total", rows)


@layout(fed=1)
def registers_by_tariff(load):
    high = (load.starts.hour >= 7) & (load.starts.hour < 20)
    columns = totals(5000, load.drawn * high), totals(3000, load.drawn * ~high), totals(70, load.fed)
    edges = [load.starts[0], *load.ends]
    rows = (
        f"{t:%Y-%m-%d %H:%M},{a:.3f},{b:.3f},{c:.3f},0.000,900"
        for t, a, b, c in zip(edges, *columns, strict=True)
    )
    return text("time,Import T1 kWh,Import T2 kWh,Export T1 kWh,Export T2 kWh,L1 max W", rows)


@layout(fed=1)
def obis_codes_in_a_column(load):
    rows = (
        f"{s:%Y-%m-%dT%H:%M:%S%z};1-1:{code}.29.0;{value};{unit};{'W' if s.hour else 'E'}"
        for code, unit, values in ((1, "kWh", load.drawn), (2, "kWh", load.fed), (5, "kvarh", load.drawn))
        for s, value in zip(load.starts, values, strict=True)
    )
    return text("Von;OBIS;Wert;Einheit;Status", rows)


@layout(minutes=5)
def phases_in_unix_time(load):
    rows = (f"{s.timestamp():.0f},{d * 6000:.0f},{d * 3000:.0f},{d * 3000:.0f},231.2" for s, _, d, _ in load)
    return text("timestamp,Power L1 (W),Power L2 (W),Power L3 (W),Voltage (V)", rows)


@layout(minutes=10, fed=1)
def an_inverter_with_use_production_and_the_grid(load):
    rows = (
        f"{s:%m/%d/%Y %H:%M},{f * 2e3:.0f},{(d + f) * 1e3:.0f},{f * 1e3:.0f},{d * 1e3:.0f}"
        for s, _, d, f in load
    )
    return text("Date/Time,Produced (Wh),Consumed (Wh),Exported to Grid (Wh),Imported from Grid (Wh)", rows)


@layout(drawn=0, fed=1)
def a_yield_that_restarts_every_day(load):
    today = [load.fed[(load.starts.date == e.date()) & (load.ends <= e)].sum() for e in load.ends]
    rows = (f"{e:%Y-%m-%d %H:%M:%S},{kwh:.3f}" for e, kwh in zip(load.ends, today, strict=True))
    return text("Time,Daily PV yield (kWh)", f"{load.starts[0]:%Y-%m-%d %H:%M:%S},0", rows)


@layout(minutes=60)
def year_month_day_and_hour(load):
    rows = (f"{s.year} {s.month} {s.day} {s.hour} {d}" for s, _, d, _ in load)
    return text("year month day hour load_kw", rows)


@layout()
def utc_beside_local_time_with_units_in_the_cells(load):
    rows = (
        f"{s:%a %d.%m.%Y %H:%M}|{s.tz_convert('UTC'):%Y%m%d %H%M}|{d * 1000:.0f} Wh" for s, _, d, _ in load
    )
    return text("Local time|Time (UTC)|Bezug", rows, "Total||123456 Wh")


@layout(fed=1)
def a_workbook_with_typed_cells_behind_a_sheet_of_notes(load):
    rows = ([None, s.date(), s.time(), d, -f] for s, _, d, f in load)
    header = [[], [None, "Datum", "Von", "Bezug", "Rücklieferung"], [None, None, None, "kWh", "kWh"]]
    return workbook([["Export vom", "2024-11-01"], ["Notizen"]], [*header, *rows])


@layout()
def days_as_a_spreadsheet_counts_them(load):
    serials = load.starts.tz_localize(None).as_unit("s").astype("int64") / 86_400 + 25_569
    return text("Date,kWh", (f"{serial:.5f},{d}" for serial, d in zip(serials, load.drawn, strict=True)))


@layout(minutes=30)
def json_objects(load):
    rows = [
        {"consumption": d, "interval_start": s.isoformat(), "interval_end": e.isoformat()}
        for s, e, d, _ in load
    ]
    return json.dumps({"count": len(rows), "results": rows}).encode()


@layout()
def an_object_on_each_line(load):
    return text(json.dumps({"start": s.isoformat(), "kwh": d}) for s, _, d, _ in load)


@layout(minutes=60)
def a_range_of_hours(load):
    return text("Datum;Uur;Verbruik", (f"{s:%d-%m-%Y;%H}-{e:%H};{comma(d)}" for s, e, d, _ in load))


@layout()
def a_point_in_the_time_of_day(load):
    return text("Päivä;Klo;Kulutus (kWh)", (f"{s:%d.%m.%Y;%H.%M};{comma(d)}" for s, _, d, _ in load))


@layout(minutes=60)
def a_reading_at_each_start_beside_the_usage(load):
    readings = totals(4000, load.drawn)[:-1]
    rows = (
        f"64300000000,{s.isoformat()},{r:.3f},{d},kWh" for (s, _, d, _), r in zip(load, readings, strict=True)
    )
    return text("Tunnus,Time,Reading Start,Usage,Unit", rows)


@layout()
def two_exports_pasted_together(load):
    rows = [f"{s.isoformat()};{comma(d)}" for s, _, d, _ in load]
    return text("Start;kWh", rows[:150], "", "Start;kWh", rows[100:])


@layout(fed=1)
def a_table_for_each_direction(load):
    drawn, fed = ([f"{row[0]:%d.%m.%Y %H:%M};{row[n]}" for row in load] for n in (2, 3))
    return text("Bezug", "Start;kWh", drawn, "", "Einspeisung", "Start;kWh", fed)


@layout(minutes=60, fed=1)
def tables_that_differ_in_their_headers(load):
    drawn, fed = ([f"{row[0].isoformat()},{row[n]}" for row in load] for n in (2, 3))
    return text("Time,Delivered kWh", drawn, "Period: 2024-01-13", "Time,Received kWh", fed)


@layout(minutes=60, fed=1)
def tables_that_differ_in_their_signs(load):
    tables = (-load.fed, load.drawn, load.drawn - load.fed)
    rows = ([f"{s.isoformat()},{v:.3f}" for s, v in zip(load.starts, t, strict=True)] for t in tables)
    return text(*(["=====", "Start,Usage kWh", *table] for table in rows))


def with_day_totals(load, row, total):
    for day, values in load.days():
        yield from (row.format(s=s, e=e, d=d) for s, e, d, _ in load if s.date() == day)
        yield total.format(day=day, after=day + timedelta(days=1), d=round(sum(values), 3))


@layout()
def day_totals_with_their_period(load):
    row = "{s:%Y-%m-%d %H:%M};{e:%Y-%m-%d %H:%M};{d}"
    return text("From;To;kWh", with_day_totals(load, row, "{day} 00:00;{after} 00:00;{d}"))


@layout()
def day_totals_under_a_word(load):
    return text("Datum;Von;kWh", with_day_totals(load, "{s:%Y-%m-%d;%H:%M};{d}", "{day};Summe;{d}"))


@layout()
def day_totals_under_the_date_alone(load):
    return text("Start;kWh", with_day_totals(load, "{s:%Y-%m-%d %H:%M};{d}", "{day};{d}"))


@pytest.mark.parametrize("first_day", [WINTER, SPRING, AUTUMN])
@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_load(name, first_day):
    write, minutes, drawn, fed = LAYOUTS[name]
    load = Load(first_day, minutes)
    table = imported(write(load)).table
    assert table.index[0] == load.first_slot
    np.testing.assert_allclose(table["power_kw"], load.power_kw(drawn, fed), atol=2e-6)


def test_a_day_per_column():
    load = Load(days=2)
    rows = (
        f"{s:%H:%M},{a},{b}" for s, (a, b) in zip(load.starts[:96], load.drawn.reshape(2, -1).T, strict=True)
    )
    table = imported(text("Time,2024-01-13,2024-01-14", rows)).table
    assert table.index[0] == load.first_slot
    np.testing.assert_allclose(table["power_kw"], load.power_kw())
