"""What `unripple flash` has new firmware do at the REPL."""

from edge import settings_file
from edge.store import DamagedError, Store
from edge.terms import TermsInForce
from shared.wire.envelope import DroppedError


def try_settings(path: str) -> None:
    settings_file.load(path)


def reset_terms() -> None:
    """Puts the flashed terms in force.

    The site's terms replace any that were sent since. Their number stays, so that none can be replayed.
    """
    terms = TermsInForce(settings_file.load().relays, Store())
    flashed = dict(terms.devices)
    try:
        terms.load()
    except (DamagedError, DroppedError):
        pass
    terms.change(flashed, terms.number)
