"""micropython-lib's `umqtt.simple`, which pip cannot install. It is fetched once, checked and cached."""

import ast
import hashlib
import os
import ssl
import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from platformdirs import user_cache_path

from central.model.errors import InputError

PACKAGE, VERSION = "micropython-umqtt.simple", "1.3.4"
SHA256 = "b6a2520239e3992c63a7de9370ee9b3d9d27819a90359c521f1c0f7ccab8d12f"
OVERRIDE = "UNRIPPLE_UMQTT"


def umqtt_folder() -> Path:
    """Returns a folder that holds `umqtt/simple.py`."""
    if named := os.environ.get(OVERRIDE):
        if not (Path(named) / "umqtt" / "simple.py").is_file():
            raise InputError(f"{OVERRIDE}: {named} holds no umqtt/simple.py")
        return Path(named).resolve()
    folder = user_cache_path("unripple") / f"umqtt-{VERSION}"
    module = folder / "umqtt" / "simple.py"
    if not module.is_file():
        module.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder) as scratch:
            staged = Path(scratch) / module.name
            staged.write_bytes(module_in(_download(Path(scratch))))
            staged.replace(module)
    return folder


def module_in(archive: bytes) -> bytes:
    if hashlib.sha256(archive).hexdigest() != SHA256:
        raise InputError(f"the package index gave a {PACKAGE} {VERSION} with the wrong SHA-256")
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        source = files.extractfile(f"{PACKAGE}-{VERSION}/umqtt/simple.py")
        assert source is not None
        return source.read()


def _download(scratch: Path) -> bytes:
    from unearth import PackageFinder
    from unearth.fetchers import PyPIClient

    pip = _pip_settings()
    indexes = [pip.get("index-url", "https://pypi.org/simple/"), *pip.get("extra-index-url", "").split()]
    try:
        verify = ssl.create_default_context(cafile=pip["cert"]) if "cert" in pip else True
        session: Any = PyPIClient(verify=verify, timeout=30)
        finder = PackageFinder(
            session,
            index_urls=[] if pip.get("no-index", "").lower() in ("1", "true", "yes", "on") else indexes,
            find_links=pip.get("find-links", "").split(),
            trusted_hosts=pip.get("trusted-host", "").split(),
        )
        if found := finder.find_best_match(f"{PACKAGE}=={VERSION}").best:
            link = found.link
            if link.is_file:
                return link.file_path.read_bytes()
            finder.download_and_unpack(link, scratch / "unpacked", scratch, {"sha256": [SHA256]})
            return (scratch / link.filename).read_bytes()
        cause = "it was not found"
    except Exception as error:  # Only its kind: the text may hold the index's login.
        cause = type(error).__name__
    raise InputError(
        f"could not fetch {PACKAGE} {VERSION} from pip's package index ({cause}); "
        f"go online once, or set {OVERRIDE} to a folder that holds umqtt/simple.py"
    )


def _pip_settings() -> dict[str, str]:
    """Returns what `pip install` would use: its files' settings, then the environment's."""
    listing = subprocess.run([sys.executable, "-m", "pip", "config", "list"], capture_output=True, text=True)
    listed = dict(line.split("=", 1) for line in listing.stdout.splitlines() if "=" in line)
    settings = {
        name.removeprefix(section): ast.literal_eval(value)
        for section in ("global.", "install.")
        for name, value in listed.items()
        if name.startswith(section)
    }
    variables = {name: value for name, value in os.environ.items() if name.startswith("PIP_")}
    return settings | {name[4:].lower().replace("_", "-"): value for name, value in variables.items()}
