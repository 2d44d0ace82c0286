"""What the loader calls. Loaders of every release are in the field, so it takes nothing new for granted."""

from edge import unload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from edge.loader import Boot
    from edge.settings import Settings


def run(boot: "Boot") -> None:
    settings = _prepare(boot)
    unload()
    from edge import main

    main.run(boot, settings, _open_desk)


def _open_desk(*arguments: "Any") -> "Any":
    from edge.update.desk import AdminHandler

    return AdminHandler(*arguments)


def _prepare(boot: "Boot") -> "Settings":
    """Returns the settings, in a frame of its own, so that nothing holds on to what is unloaded."""
    from edge.update.start import prepare

    return prepare(boot)


def rescue(boot: "Boot") -> None:
    from edge.update.start import release_listed

    release_listed()
    from edge.update import safe_mode

    safe_mode.run(boot)
