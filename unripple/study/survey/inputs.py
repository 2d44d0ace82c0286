"""A survey's three files, sorted by transformer. A mistake that concerns one of them stays with it."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from central.files.documents import Problems
from central.files.exports.importer import Imported
from central.files.exports.transformers import import_transformers
from central.files.exports.vocabulary import STATION
from central.files.reading import ImportOptions
from central.files.spelling import listing, match_names, quoted, words_of
from central.files.tables import Record
from central.model.errors import InputError
from central.model.words import listed
from hil.plant.files.findings import Findings
from shared.slots import SLOT_SECONDS
from unripple.onboarding.device_list import Listed, ListNotes, device_records, devices_of
from unripple.onboarding.draft import Draft
from unripple.onboarding.file_options import own_flags_in_errors, with_own_flags
from unripple.onboarding.from_transformer import refuse_coarse_readings

_DEVICE_COLUMNS = ("house", "kind", "power_kw")
log = logging.getLogger(__name__)


@dataclass(eq=False)
class Transformer:
    name: str
    load_kw: "pd.Series[float]" = field(default_factory=lambda: pd.Series(dtype=float))
    reading_slots: int = 1
    """How many slots one reading covers."""
    listed: list[Listed] = field(default_factory=list)
    rating_kw: float | None = None
    problems: list[str] = field(default_factory=list)
    """Why it cannot be studied."""


def read_survey(
    draft: Draft, export: Path, weather: Path, devices: Path
) -> tuple[list[Transformer], pd.DataFrame]:
    """Returns the transformers and the weather. `draft` holds the options, and takes the account."""
    timezone, findings = draft.options.timezone, Findings()
    with findings.collecting():
        transformers = _read_loads(draft, export)
    with findings.collecting():
        outside = draft.read(weather, ImportOptions(timezone, "weather"))
    with findings.collecting():
        rows = _rows_by_transformer(devices)
    if findings.errors:
        raise Problems(findings.errors)

    in_export = _names_in_export(rows, transformers)
    if not in_export:
        raise InputError(
            f"{devices}: none of its transformers ({listing(rows, 3)}) is in {export}, "
            f"which has {listing(transformers, 3)}"
        )
    own_rows = defaultdict[str, list[Record]](list)
    for name, records in rows.items():
        own_rows[in_export.get(name, name)] += records
        if name not in in_export:
            problem = f"{devices}: row {records[0].row}: {export} has no load for {quoted(name)}"
            transformers[name] = Transformer(name, problems=[problem])
    notes = ListNotes()
    for name, transformer in transformers.items():
        transformer.rating_kw = draft.options.rating_kw
        _take_rows(transformer, devices, own_rows[name], notes)
    notes.warn(devices)
    return list(transformers.values()), outside.table


def _read_loads(draft: Draft, export: Path) -> dict[str, Transformer]:
    options = draft.file_options.over(ImportOptions(draft.options.timezone, "meter"))
    refused: dict[str, str] = {}
    with own_flags_in_errors(options):
        loads = import_transformers(export, options, refused)
    draft.account += [str(export), *(f"  {with_own_flags(line, options)}" for line in _account(loads))]
    found = {}
    for name, load in loads.items():
        found[name] = Transformer(name, load.table["power_kw"], max(round(load.step_s / SLOT_SECONDS), 1))
        try:
            refuse_coarse_readings(load, export)
        except InputError as error:
            found[name].problems.append(str(error))
    return found | {n: Transformer(n, problems=[with_own_flags(why, options)]) for n, why in refused.items()}


def _account(loads: dict[str, Imported]) -> list[str]:
    """Returns how the first transformer was read, and each further note once."""
    (first, load), *_ = loads.items()
    noted = defaultdict(list)
    for name, each in loads.items():
        for note in each.assumptions:
            noted[note].append(name)
    return [
        f"Holds:    {len(loads)} transformer(s). The first is {quoted(first)}:",
        *load.account(),
        *(f"Note:     {listed(names)}: {note}" for note, names in noted.items() if names[0] != first),
    ]


def _rows_by_transformer(path: Path) -> dict[str, list[Record]]:
    rows = defaultdict(list)
    for record in device_records(path, blank=("transformer", *_DEVICE_COLUMNS)):
        rows[record.cells.get("transformer", "")].append(record)
    if unnamed := rows.get(""):
        raise InputError(
            f"{path}: row {listed([str(record.row) for record in unnamed])}: no transformer is named; "
            "every row needs its own, so fill merged cells down"
        )
    if not rows:
        raise InputError(f"{path}: it lists no device")
    return rows


def _names_in_export(wanted: Iterable[str], given: Iterable[str]) -> dict[str, str]:
    """Returns each name's spelling in the export. `Trafo 007` is `7`, unless another is too."""

    def bare(name: str) -> str:
        own = [word for word in words_of(name).split() if not (word.isalpha() and STATION.search(word))]
        return " ".join(word.lstrip("0") or "0" for word in own)

    found, by_bare = match_names(wanted, given), defaultdict(list)
    for name in set(given) - set(found.values()):
        by_bare[bare(name)].append(name)
    unmatched = [name for name in wanted if name not in found]
    bares = [bare(name) for name in unmatched]
    guessed = {
        name: by_bare[key][0]
        for name, key in zip(unmatched, bares, strict=True)
        if len(by_bare[key]) == 1 == bares.count(key)
    }
    if guessed:
        pairs = [f"{quoted(name)} as {quoted(spelt)}" for name, spelt in guessed.items()]
        log.warning("the list's transformers are taken to be the export's: %s", listed(pairs))
    return found | guessed


def _take_rows(transformer: Transformer, path: Path, records: list[Record], notes: ListNotes) -> None:
    """Gives the transformer its devices and its rating.

    A row that has only a rating gives that of a transformer, which need have no device.
    """
    problems, sound = transformer.problems, []
    for record in records:
        lacking = [column for column in _DEVICE_COLUMNS if column not in record.cells]
        if record.mistakes:
            problems += record.mistakes
        elif not lacking:
            sound.append(record)
        elif record.cells.keys() - {"transformer", "rating_kw"}:
            problems.append(f"{path}: row {record.row}: it has no {' and no '.join(lacking)}")
    transformer.listed = devices_of(path, sound, problems, notes)
    ratings = {record.cells["rating_kw"]: record.row for record in records if "rating_kw" in record.cells}
    if len(ratings) > 1 or min(ratings, default=1) <= 0:
        given = listed([f"{kw:g} in row {row}" for kw, row in ratings.items()])
        problems.append(f"{path}: a transformer has one rating, above 0, but this one has {given}")
    elif ratings:
        [transformer.rating_kw] = ratings
