"""EnergyPlus weather files, as a plain table."""

from datetime import UTC, datetime, timedelta, timezone

from central.files.sheets.sheet import Sheet, sheet_of
from central.model.errors import InputError


def is_epw(sheet: Sheet) -> bool:
    head = (sheet.row(row)[0] for row in range(min(len(sheet), 20)))
    return {"LOCATION", "DATA PERIODS"} <= set(head)


def epw_sheet(sheet: Sheet) -> Sheet:
    """Returns an EPW file as a sheet.

    Hour 1 ends at 01:00 in the location's standard time. 99.9 °C and 9999 Wh/m² mark missing values.
    """
    rows = [("Start", "End", "Dry bulb temperature (°C)", "Global horizontal radiation (W/m²)")]
    zone, per_hour = None, 1
    for number in range(len(sheet)):
        row = [cell.replace(",", ".") for cell in sheet.row(number)]
        try:
            if row[0] == "LOCATION":
                zone = timezone(timedelta(hours=float(row[8])))
            elif "Irradiance Time Offset" in "".join(row[1:2]):  # PVGIS writes UTC, whatever its header says.
                zone = UTC
            elif row[0] == "DATA PERIODS":
                per_hour = int(row[2])
            elif row[0].isdigit():
                year, month, day, hour = map(int, row[:4])
                hours = hour - 1 + (len(rows) - 1) % per_hour / per_hour
                start = datetime(max(year, 1970), month, day, tzinfo=zone) + timedelta(hours=hours)
                air, sun = (row[at] * (float(row[at]) < code) for at, code in ((6, 99.9), (13, 9999)))
                rows.append((str(start), str(start + timedelta(hours=1 / per_hour)), air, sun))
        except (ValueError, IndexError, ArithmeticError):
            raise InputError(f"{sheet.place(number)}: this row of an EPW file is damaged") from None
    return sheet_of(rows, sheet.name, "EPW", 1)
