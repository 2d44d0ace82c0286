"""The commands that run schemes on recorded data: `simulate`, `replay`, `compare` and `demo`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from unripple.commands import terminal
from unripple.commands.options import with_options

if TYPE_CHECKING:
    from hil.sim.run import RunOptions

Draws = Annotated[int, typer.Option(help="How often the devices of a site from new-site are modelled.")]


def _run_options(
    site: terminal.SiteFolder,
    first_day: Annotated[
        str, typer.Option("--from", metavar="DAY", help="The first scored day, as 2022-01-18.")
    ],
    days: Annotated[int, typer.Option(help="How many local days to score.")],
    every: Annotated[
        int | None, typer.Option(metavar="SLOTS", help="Slots between plans: 4, or 24 for ideal.")
    ] = None,
    seed: terminal.Seed = 0,
    effort: terminal.Work = 1.0,
    cars_on_arrival: Annotated[
        bool, typer.Option("--cars-on-arrival", help="Leave the cars uncontrolled.")
    ] = False,
    reference_kw: Annotated[float | None, typer.Option(help="A fixed P_ref for l2-pf.")] = None,
    solver: terminal.SolverName = None,
    history_days: Annotated[
        int | None, typer.Option(metavar="N", help="Days to plan from: 56, as in serve.")
    ] = None,
    limit_kw: Annotated[
        float | None,
        typer.Option(
            metavar="KW", help="adaptive keeps the load under this, and blocks as little as it can."
        ),
    ] = None,
    limit_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Times with another limit: from,until,limit_kw.")
    ] = None,
) -> "RunOptions":
    from hil.sim.limits import with_limit
    from hil.sim.run import RunOptions

    day = terminal.parse_day(first_day)
    options = RunOptions(day, days, every, seed, effort, cars_on_arrival, reference_kw, solver, history_days)
    return with_limit(options, site, limit_kw, limit_file)


_with_run_options = with_options("options", _run_options)


def _scheme_named(name: str | None, options: "RunOptions") -> str:
    from central.schemes.registry import known_scheme
    from hil.sim.foresight import ALL_SCHEMES

    default = "adaptive" if options.limit_kw else "l2"
    return known_scheme(default if name is None else name, ALL_SCHEMES)


@_with_run_options
def simulate(
    site: terminal.SiteFolder,
    options: "RunOptions",
    out: terminal.OutFolder,
    scheme: terminal.SchemeName = None,
    draws: Draws = 3,
) -> None:
    """Run a scheme on a site's recorded data, in one process, and compare it with ripple."""
    from central.files.output import whole_folder
    from hil.plant.files.loader import load_recording
    from hil.sim.draws import run_draws
    from hil.sim.scores import summarise
    from unripple.study.folders import write_run

    scheme, recording = _scheme_named(scheme, options), load_recording(site)
    with whole_folder(out) as folder, terminal.progress_bar(f"Simulating {scheme}") as progress:
        run = run_draws(recording, scheme, replace(options, draws=draws), progress)
        write_run(run, folder)
    terminal.print_summary(summarise(run), out)


@_with_run_options
def replay(
    site: terminal.SiteFolder,
    options: "RunOptions",
    out: terminal.OutFolder,
    scheme: terminal.SchemeName = None,
    faults: Annotated[Path | None, typer.Option(metavar="FILE", help="Faults to inject, in TOML.")] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="As mqtt://host:1883. An embedded one when left out.")
    ] = None,
    serial: Annotated[
        list[str] | None,
        typer.Option(metavar="HOUSE=PORT", help="A flashed board, wired to nothing, takes a house's place."),
    ] = None,
) -> None:
    """Like simulate, but through an MQTT broker and the real firmware, with faults if you wish."""
    from central.drivers.mqtt.transport import BrokerAddress
    from central.files.output import whole_folder
    from hil.plant.files.loader import load_recording
    from hil.rig import replay as rig
    from hil.rig.faults import read_faults
    from hil.rig.serial.board import serial_boards
    from hil.sim.scores import summarise
    from unripple.study.folders import write_run

    address = None if broker is None else BrokerAddress.parse(broker)
    scheme, recording = _scheme_named(scheme, options), load_recording(site)
    injected = read_faults(faults, recording.site) if faults else None
    with whole_folder(out) as folder, terminal.progress_bar(f"Replaying {scheme}") as progress:
        with serial_boards(serial or [], recording.site) as stand_ins:
            run = rig.replay(recording, scheme, options, injected, address, progress, stand_ins)
        write_run(run, folder)
    terminal.print_summary(summarise(run), out)


@_with_run_options
def compare(
    site: terminal.SiteFolder,
    options: "RunOptions",
    out: terminal.OutFolder,
    schemes: Annotated[
        list[str] | None,
        typer.Option(
            "--schemes",
            "--scheme",
            metavar="NAMES",
            help="With commas between; the paper's seven by default, and adaptive under a limit. "
            "l2+arrival leaves cars uncontrolled.",
        ),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Runs at once on this machine; one a core by default.")
    ] = None,
    scheduler: terminal.Scheduler = None,
    draws: Draws = 3,
) -> None:
    """Run several schemes and report them side by side. Run it again to resume."""
    from hil.plant.files.loader import load_recording
    from unripple.study.entries import default_schemes, entries_of
    from unripple.study.study import run_study

    entries = entries_of(replace(options, draws=draws), schemes or default_schemes(options))
    results = run_study(load_recording(site), entries, options, out, workers, scheduler, progress=True)
    titles = {
        "mean_daily_peak_cut_kw": "mean cut kW",
        "mean_daily_peak_cut_low_kw": "in draws from",
        "mean_daily_peak_cut_high_kw": "to",
        "max_peak_cut_kw": "max cut kW",
        "share_of_ideal_percent": "of ideal %",
        "above_limit_kwh": "above limit kWh",
        "cold_tank_percent": "cold tank %",
        "cars_short": "cars short",
        "broken_rules": "rules broken",
        "fallback_plans": "fallbacks",
    }
    table = results[[key for key in titles if key in results]].rename(columns=titles).rename_axis(None)
    print(table.to_string(float_format="{:z.2f}".format, na_rep="-"))
    print(f"Report: {out / 'report.html'}")


def demo(
    out: terminal.OutFolder = Path("unripple-demo"),
    serve: Annotated[
        bool, typer.Option("--serve", help="Show the live service instead, on virtual boards.")
    ] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The dashboard's port, with --serve.")] = 8080,
) -> None:
    """Replay a small synthetic site through the planner, an MQTT broker and the real firmware."""
    if serve:
        from hil.rig.live.demo import serve_demo

        serve_demo(port=port, say=lambda text: print(text, flush=True))
        return

    from central.files.output import whole_folder
    from hil.sim.scores import summarise
    from unripple.study.demo import OUTAGE_BOARDS, OUTAGE_HOURS, run_demo

    with whole_folder(out) as folder:
        print(
            f"Replaying a synthetic site. {' and '.join(OUTAGE_BOARDS)} lose their link for {OUTAGE_HOURS} "
            "hours.\nThe first run also compiles the solver.",
            file=sys.stderr,
        )
        with terminal.progress_bar("Replaying") as progress:
            run = run_demo(folder, progress)
    terminal.print_summary(summarise(run), out)
