"""Synthetic exports: one known load, to be written in many layouts."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd

from central.files.exports.importer import import_file
from central.files.reading import ImportOptions

ZONE = "Europe/Zurich"
SPRING, AUTUMN, WINTER = "2024-03-30", "2024-10-26", "2024-01-13"


class Load:
    """Three local days of energy drawn and fed in, in whole watt-hours."""

    def __init__(self, first_day=WINTER, minutes=15, days=3):
        first = pd.Timestamp(first_day)
        edges = pd.date_range(first, first + pd.Timedelta(days=days), freq=f"{minutes}min", tz=ZONE)
        self.starts, self.ends, self.hours = edges[:-1], edges[1:], minutes / 60
        rng = np.random.default_rng(0)
        self.drawn = rng.integers(20, 900, len(self.starts)) / 1000
        self.fed = rng.integers(0, 400, len(self.starts)) * (abs(self.starts.hour - 12) < 3) / 1000
        self.first_slot = int(edges[0].timestamp()) // 900

    def __iter__(self):
        return zip(self.starts, self.ends, self.drawn.tolist(), self.fed.tolist(), strict=True)

    def days(self):
        """Each local day, with the energy drawn in its intervals."""
        return pd.Series(self.drawn).groupby(self.starts.date).agg(list).items()

    def power_kw(self, drawn=1, fed=0):
        """By slot, worked out minute by minute."""
        minutes_kw = np.repeat((drawn * self.drawn - fed * self.fed) / self.hours, round(self.hours * 60))
        return minutes_kw.reshape(-1, 15).mean(axis=1)


def comma(value):
    return f"{value:.3f}".replace(".", ",")


def text(*lines):
    """Each argument is a line, or an iterable of lines."""
    return "".join(
        f"{line}\n" for part in lines for line in ([part] if isinstance(part, str) else part)
    ).encode()


def workbook(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet() if index else book.active
        for row in rows:
            sheet.append(list(row))
    book.save(data)
    return data.getvalue()


def zipped(**files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def imported(data, timezone=ZONE, **options):
    return import_file(data, ImportOptions(timezone, **options), "export")
