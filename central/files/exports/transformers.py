"""Many transformers from one export, with a column that names each row's, or with columns for each."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from central.files.exports.channels import find_channels
from central.files.exports.choice import load_candidates
from central.files.exports.importer import Imported, import_series
from central.files.exports.stations import split_by_columns, split_by_rows
from central.files.reading import ImportOptions
from central.files.series.finding import find_series
from central.files.series.series import NoZoneError
from central.files.series.time_words import SUMS, any_of
from central.files.sheets.opening import MAX_TABLE_BYTES
from central.files.source import Source, name_of
from central.files.spelling import key_of, listing, quoted
from central.model.errors import InputError

_NO_NAME = any_of(f"{' '.join(SUMS)} somme status quality flag id index temp temperature?")
log = logging.getLogger(__name__)


def import_transformers(
    source: Source, options: ImportOptions, refused: dict[str, str] | None = None
) -> dict[str, Imported]:
    """Returns each transformer's load by its name, in the file's order. The options hold for each of them.

    A total, or a name with no values of load, is left out with a logged warning. Given `refused`, one that
    cannot be read is entered there with the cause, unless none can.
    """
    name, options = name_of(source), replace(options, kind="meter")
    series = find_series(source, name, options.reading(), 2 * MAX_TABLE_BYTES)
    parts = split_by_rows(series, any_title=True) or split_by_columns(series)
    found, left_out, errors = {}, [], {}
    for transformer in list(parts):
        part = parts.pop(transformer)
        channels = find_channels(part)
        loads = channels if options.columns else load_candidates(channels)
        if _NO_NAME.fullmatch(key_of(transformer)) or all(np.isnan(c.values).all() for c in loads):
            left_out.append(transformer)
            continue
        try:
            found[transformer or Path(name).stem] = import_series(part, channels, options)
        except NoZoneError:
            raise
        except InputError as error:
            errors[transformer] = str(error)
    if errors and (refused is None or not found):
        transformer, cause = next(iter(errors.items()))
        raise InputError(f"{cause} (transformer {quoted(transformer)})")
    if refused is not None:
        refused |= errors
    if not found:
        raise InputError(f"{name}: no column holds a load; if one does, name it with --column and --unit")
    if left_out:
        log.warning("%s: left out as a total, or for having no load: %s", name, listing(left_out))
    return found
