"""The commands that turn one file into a table: `import` and `disaggregate`."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def _settles(help_text: str, **more: Any) -> Any:
    panel = "For what a file leaves open"
    return typer.Option(
        help=help_text, case_sensitive=False, rich_help_panel=panel, show_default=False, **more
    )


def import_(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="CSV, xlsx, JSON, SDAT, MSCONS, NEM12 or EPW; plain or packed."),
    ],
    timezone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="For times with no zone of their own, such as Europe/Zurich."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the table here, not to standard output.")
    ] = None,
    column: Annotated[
        list[str] | None,
        _settles(
            "The column or transformer to read, by name or number. Repeat it for a sum.", metavar="NAME"
        ),
    ] = None,
    unit: Annotated[
        str | None, _settles("W, kW, MW, Wh, kWh, MWh, kVA or A; for weather C, F, K or 0.1C.")
    ] = None,
    values: Annotated[
        Literal["intervals", "totals"] | None, _settles("Energy per interval, or running totals.")
    ] = None,
    direction: Annotated[Literal["drawn", "fed-in"] | None, _settles("What positive values mean.")] = None,
    stamps: Annotated[
        Literal["start", "end"] | None, _settles("Which end of its interval a time marks.")
    ] = None,
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, _settles("How to read 03/04/24.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, _settles("The decimal mark.")] = None,
    kind: Annotated[Literal["meter", "weather"] | None, _settles("For a file that holds both.")] = None,
    power_factor: Annotated[float | None, _settles("For a file of kVA or A.", metavar="COS_PHI")] = None,
    voltage: Annotated[
        float | None, _settles("For a file of A: between phases, such as 400.", metavar="V")
    ] = None,
) -> None:
    """Print a meter export as time,power_kw, or a weather file as time,temperature_c,irradiance_w_m2."""
    from central.files.exports.importer import import_file
    from central.files.output import whole_file
    from central.files.reading import ImportOptions
    from central.files.tables import write_table
    from central.model.errors import InputError

    if out and out.exists() and file.exists() and out.samefile(file):
        raise InputError(f"{out}: --out would overwrite the export itself; choose another name")
    options = ImportOptions(
        timezone,
        kind,
        tuple(column or ()),
        unit,
        values,
        direction,
        stamps,
        date_order,
        decimal,
        power_factor,
        voltage,
    )
    imported = import_file(file, options)
    if out:
        with whole_file(out) as path:
            write_table(path, imported.table)
    else:
        write_table(sys.stdout, imported.table)
        sys.stdout.flush()
    print(*imported.account(), sep="\n", file=sys.stderr)


def disaggregate(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A house's time, power_kw and temperature_c.", show_default=False
        ),
    ],
    heat_pump_kw: Annotated[
        float, typer.Option(metavar="KW", help="The heat pump's nominal power; 0 for none.")
    ],
    water_heater_kw: Annotated[
        float | None, typer.Option(metavar="KW", help="The water heater's nominal power.")
    ] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="For times without an offset.")] = None,
) -> None:
    """Estimate a heat pump's and a water heater's power from their house's meter.

    Columns irradiance_w_m2, heat_pump_released and water_heater_released are used if they are there.
    """
    from central.files.tables import write_table
    from unripple.onboarding.meter_file import split_file

    write_table(sys.stdout, split_file(file, heat_pump_kw, water_heater_kw, timezone).round(3))
