"""`unripple new-site` and `unripple check`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from central.files.reading import ImportOptions
from central.model.errors import InputError
from unripple.commands import terminal
from unripple.commands.options import with_transformer_options, with_weather_options
from unripple.commands.terminal import file_option

_OWN, _ARCHIVE = "From your own files", "From the pilot's meter archive"


def _print_template(wanted: bool) -> None:
    if wanted:
        from unripple.onboarding.device_list import TEMPLATE

        print(TEMPLATE, end="")
        raise typer.Exit


@with_weather_options
@with_transformer_options
def new_site(
    site: Annotated[Path, typer.Argument(metavar="SITE", help="The folder to make.")],
    weather: Annotated[Path, file_option("Air temperature, and irradiance if you have it.")],
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="The site's, such as Europe/Zurich.")],
    transformer_options: ImportOptions,
    weather_options: ImportOptions,
    transformer: Annotated[Path | None, file_option("The transformer's load, as exported.", _OWN)] = None,
    devices: Annotated[Path | None, file_option("The list of devices, as CSV or xlsx.", _OWN)] = None,
    template: Annotated[
        bool,
        typer.Option(
            "--template",
            help="Print a device list to fill in.",
            callback=_print_template,
            is_eager=True,
            rich_help_panel=_OWN,
        ),
    ] = False,
    archive: Annotated[Path | None, file_option("The zip file, or its unpacked folder.", _ARCHIVE)] = None,
    houses: Annotated[int, typer.Option(min=1, help="How many take part.", rich_help_panel=_ARCHIVE)] = 22,
    building: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="This house takes part. Repeat it.", rich_help_panel=_ARCHIVE),
    ] = None,
    neighbours: Annotated[
        int, typer.Option(min=0, help="Meters in the other load.", rich_help_panel=_ARCHIVE)
    ] = 100,
    rating_kw: Annotated[
        float | None, typer.Option(help="The transformer's rating; else its highest load.")
    ] = None,
    latitude: Annotated[float | None, typer.Option(help="For the sun, and for live weather.")] = None,
    longitude: Annotated[float | None, typer.Option(help="East is positive.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed models the same site.")] = 0,
) -> None:
    """Make a site from a transformer export, weather and a device list, or from the pilot's archive."""
    from central.control.validator import site_flaws
    from central.files.output import whole_folder
    from central.model.time import zone_name
    from hil.plant.files.loader import write_recording
    from unripple.onboarding.check import description, first_study
    from unripple.onboarding.draft import Draft, SiteOptions, refuse_to_overwrite
    from unripple.onboarding.file_options import FileOptions
    from unripple.onboarding.from_archive import Selection, site_from_archive
    from unripple.onboarding.from_transformer import site_from_transformer

    name = site.resolve().name[:64]
    options = SiteOptions(name, zone_name(timezone), rating_kw, latitude, longitude, seed)
    draft = Draft(options, FileOptions(transformer_options, weather_options))
    refuse_to_overwrite(site)
    with whole_folder(site) as folder, terminal.progress_bar("Making the site") as progress:
        if transformer and devices and not archive:
            recording = site_from_transformer(draft, transformer, weather, devices)
        elif archive and not (transformer or devices) and transformer_options == ImportOptions():
            selection = Selection(houses, neighbours, tuple(dict.fromkeys(building or ())))
            recording = site_from_archive(draft, archive, weather, selection, progress)
        else:
            raise InputError(
                "give --transformer and --devices, or else --archive; --template prints a device list"
            )
        write_recording(recording, folder)
    print(*draft.account, sep="\n", file=sys.stderr)
    for flaw in site_flaws(recording.site):
        print(f"WARNING: {flaw}", file=sys.stderr)
    print(description(recording))
    for part in recording.site.modelled:
        print(f"Modelled: {part}")
    print(f"Next: {first_study(recording, site)}")


def check(site: terminal.SiteFolder) -> None:
    """List every problem of a site at once. Exits with 2 if there is one."""
    from central.files.documents import Problems
    from unripple.onboarding.check import check_site, description

    checked = check_site(site)
    if checked.problems:
        raise Problems(checked.problems, most_shown=len(checked.problems))
    if checked.recording:
        print(description(checked.recording))
    else:
        print(
            f"{checked.site.name}: {len(checked.site.devices)} devices; it can be served, "
            "but has no data to study"
        )
    for part in checked.site.modelled:
        print(f"Modelled: {part}")
    print("No problems found.")
