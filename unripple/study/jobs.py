"""Running a study's entries, in this process or in others, and following how far they are."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from central.service.executors import open_executor, usable_cores
from hil.plant.recording import Recording
from hil.sim.draws import run_draws
from hil.sim.run import Run
from unripple.study.entries import Entry
from unripple.study.own_schemes import Watched

Progress = Callable[[str, float], None]
"""Called with an entry's name, and the share of it that is done."""

_POLL_SECONDS = 0.5
_SLOW_FIRST = {"ideal": 0, "adaptive": 1, "l1-pilot": 2, "l1": 2, "none": 4, "ripple": 4}


def finished_runs(
    recording: Recording,
    entries: Sequence[Entry],
    progress: Progress,
    workers: int | None,
    scheduler: str | None,
) -> Generator[tuple[Entry, Run], None, None]:
    """Yields each run as it finishes. One that fails is raised last, so that the others are not lost."""
    workers = min(workers or usable_cores(), len(entries))
    if not entries or (workers == 1 and scheduler is None):
        yield from ((entry, _run(recording, entry, partial(progress, entry.name))) for entry in entries)
        return
    # So that no long run starts when the others are nearly done.
    queue = sorted(entries, key=lambda entry: _SLOW_FIRST.get(str(entry.scheme), 3))
    errors = []
    with TemporaryDirectory(prefix="unripple-") as marks, open_executor(scheduler, workers) as executor:
        pending = {executor.submit(_run, recording, e, partial(_mark, Path(marks, e.name))): e for e in queue}
        while pending:
            for future in wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done:
                entry = pending.pop(future)
                if error := future.exception():
                    errors.append(error)
                else:
                    yield entry, future.result()
            for entry in pending.values():
                with suppress(OSError, ValueError):
                    progress(entry.name, float(Path(marks, entry.name).read_text()))
    if errors:
        raise errors[0]


def _run(recording: Recording, entry: Entry, progress: Callable[[float], None]) -> Run:
    scheme = entry.scheme if isinstance(entry.scheme, str) else Watched(entry.scheme)

    def after_slot(done: int, total: int) -> None:
        if isinstance(scheme, Watched) and scheme.error:
            raise scheme.error
        if done % 8 == 0 and done < total:
            progress(done / total)

    return run_draws(recording, scheme, entry.options, after_slot)


def _mark(path: Path, share: float) -> None:
    # A worker on another machine has no such folder. Its run then shows when it is finished.
    with suppress(OSError):
        path.write_text(f"{share:.3f}")
