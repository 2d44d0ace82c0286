"""Further draws of a site's modelled devices, which show how much of a cut is the models' luck."""

from collections.abc import Iterator
from dataclasses import replace

from central.schemes.scheme import Scheme
from hil.plant.fit.site import fit_site
from hil.plant.recording import Recording
from hil.sim.loop import Progress, run_loop
from hil.sim.run import Run, RunOptions
from hil.sim.scores import peak_cuts_kw


def draws_of(recording: Recording, draws: int) -> Iterator[Recording]:
    """Yields the site itself and, if `new-site` fitted its devices, as many others as make `draws`."""
    yield recording
    for draw in range(1, draws):
        if recording.measured:
            yield fit_site(recording, recording.measured, draw).recording


def run_draws(
    recording: Recording, scheme: str | Scheme, options: RunOptions, progress: Progress | None = None
) -> Run:
    """Returns the run on the site itself, with the cuts of every draw if it has several."""
    # Ripple's cut is 0 in every draw.
    draws = options.draws if recording.measured and scheme != "ripple" else 1
    runs: list[Run] = []

    def after_slot(done: int, total: int) -> None:
        if progress:
            progress(len(runs) * total + done, draws * total)

    for drawn in draws_of(recording, draws):
        runs.append(run_loop(drawn, scheme, options, progress=after_slot))
    return replace(runs[0], drawn_cuts_kw=[peak_cuts_kw(run) for run in runs] if draws > 1 else [])
