"""`unripple survey`."""

import sys
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from central.files.reading import ImportOptions
from unripple.commands import terminal
from unripple.commands.options import with_transformer_options, with_weather_options

_ROWS_SHOWN = 15


@with_weather_options
@with_transformer_options
def survey(
    out: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the results.")],
    transformers: Annotated[Path, terminal.file_option("Every transformer's load, in rows or in columns.")],
    weather: Annotated[Path, terminal.file_option("Air temperature, and irradiance if you have it.")],
    devices: Annotated[
        Path, terminal.file_option("new-site's list, with columns transformer and, if known, rating_kw.")
    ],
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="The grid's, such as Europe/Zurich.")],
    transformer_options: ImportOptions,
    weather_options: ImportOptions,
    rating_kw: Annotated[
        float | None, typer.Option(help="For transformers that have none in the list.")
    ] = None,
    scheme: Annotated[str, typer.Option(metavar="NAME", help="One of simulate's.")] = "adaptive",
    draws: Annotated[int, typer.Option(min=1, max=100, help="How often the devices are modelled.")] = 2,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same ranking.")] = 0,
    latitude: Annotated[float | None, typer.Option(help="For the sun, if the weather has none.")] = None,
    longitude: Annotated[float | None, typer.Option(help="East is positive.")] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Studies at once on this machine; one a core by default.")
    ] = None,
    scheduler: terminal.Scheduler = None,
) -> None:
    """Study many transformers, each in its worst week, and rank them. Run it again to resume."""
    from central.model.time import zone_name
    from central.schemes.registry import known_scheme
    from hil.sim.foresight import ALL_SCHEMES
    from unripple.onboarding.draft import Draft, SiteOptions
    from unripple.onboarding.file_options import FileOptions
    from unripple.study.study import study_progress
    from unripple.study.survey.finding import Finding, Verdict, ranking
    from unripple.study.survey.inputs import read_survey
    from unripple.study.survey.survey import run_survey
    from unripple.study.survey.transformer import SurveyOptions

    site = SiteOptions("survey", zone_name(timezone), rating_kw, latitude, longitude, seed)
    options = SurveyOptions(site, known_scheme(scheme, ALL_SCHEMES), draws)
    draft = Draft(site, FileOptions(transformer_options, weather_options))
    found, outside = read_survey(draft, transformers, weather, devices)
    print(*draft.account, sep="\n", file=sys.stderr)
    verdicts = Counter[Verdict]()
    with study_progress([label := f"Studying {len(found)} transformers"]) as (progress, console):

        def told(finding: Finding, kept: bool) -> None:
            verdicts[finding.verdict] += 1
            progress(label, verdicts.total() / len(found))
            why = f": {finding.notes[0]}" if finding.verdict is Verdict.NOT_STUDIED else ""
            how = ", kept from an earlier run" if kept else why
            console.print(
                f"{verdicts.total()} of {len(found)}: {finding.transformer}: {finding.verdict}{how}"
            )

        findings = run_survey(found, outside, options, out, told, workers, scheduler)
    titles = {
        "transformer": "transformer",
        "verdict": "verdict",
        "rating_kw": "rating kW",
        "ripple_max_peak_kw": "peak today kW",
        "max_peak_kw": "under control kW",
    }
    table = ranking(findings[:_ROWS_SHOWN])[list(titles)].rename(columns=titles)
    print(table.to_string(index=False, float_format="{:z.0f}".format, na_rep="-"))
    print(
        "In all:  " + ", ".join(f"{verdict}: {verdicts[verdict]}" for verdict in Verdict if verdicts[verdict])
    )
    print(f"Ranking: {out / 'ranking.csv'}\nReport:  {out / 'report.html'}")
