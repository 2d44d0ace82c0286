"""The commands that turn one file into a table: `import` and `disaggregate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from central.files.reading import ImportOptions
from unripple.commands.options import import_options, with_options


@with_options("options", import_options)
def import_(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="CSV, xlsx, JSON, SDAT, MSCONS, NEM12 or EPW; plain or packed."),
    ],
    options: ImportOptions,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the table here, not to standard output.")
    ] = None,
) -> None:
    """Print a meter export as time,power_kw, or a weather file as time,temperature_c,irradiance_w_m2."""
    from central.files.exports.importer import import_file
    from central.files.output import whole_file
    from central.files.tables import write_table
    from central.model.errors import InputError

    if out and out.exists() and file.exists() and out.samefile(file):
        raise InputError(f"{out}: --out would overwrite the export itself; choose another name")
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
