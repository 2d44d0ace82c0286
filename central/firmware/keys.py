"""The key store: one file a site, changed under a lock and read without one. No repr shows a secret."""

import hashlib
import logging
import os
import re
import secrets
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Literal, Self

from filelock import FileLock, Timeout
from platformdirs import user_data_path
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from central.files.output import write_private
from central.model.errors import InputError

KEY_BYTES = 32
Key = Annotated[bytes, Field(min_length=KEY_BYTES, max_length=KEY_BYTES)]
FOLDER_VARIABLE = "UNRIPPLE_KEYS"
MAX_FILE_BYTES = 16 << 20
_LOCK_TIMEOUT_S = 30

log = logging.getLogger(__name__)


class _Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", ser_json_bytes="hex", val_json_bytes="hex", hide_input_in_errors=True
    )


class Login(_Record):
    """Both parts are safe in Mosquitto's password and access files."""

    username: str = Field(pattern=r"^[A-Za-z0-9._-]{1,128}$")
    password: str = Field(pattern=r"^[A-Za-z0-9._-]{1,128}$", repr=False)

    @classmethod
    def new(cls, *names: str) -> Self:
        return cls(username=plain_name(*names), password=secrets.token_hex(20))


class BoardCredentials(_Record):
    key: Key = Field(repr=False)
    """Central signs with this one."""
    next_key: Key | None = Field(default=None, repr=False)
    """During a rotation: the board may hold either key, until it is heard signing with this one."""
    login: Login

    @property
    def accepted_keys(self) -> tuple[bytes, ...]:
        return (self.key,) if self.next_key is None else (self.key, self.next_key)


class SiteKeys(_Record):
    version: Literal[1] = 1
    site: str
    central: Login
    """The login of the service, and of the operator's commands."""
    boards: dict[str, BoardCredentials] = {}
    revoked: tuple[str, ...] = ()
    """Boards whose secrets were destroyed. They get new ones only when asked for by name."""


def new_key() -> bytes:
    return secrets.token_bytes(KEY_BYTES)


def plain_name(*names: str) -> str:
    """Returns a readable ASCII name for a file or a login. Its digest keeps `Süd` and `Söd` apart."""
    digest = hashlib.sha256("\n".join(names).encode()).hexdigest()[:10]
    readable = (re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:32] for name in names)
    return ".".join(filter(None, (*readable, digest)))


def default_folder() -> Path:
    """Returns the key store's place, outside the site's folder, which may be read-only or in git."""
    return Path(os.environ.get(FOLDER_VARIABLE) or user_data_path("unripple", appauthor=False) / "keys")


class KeyStore:
    """One site's secrets. Any number of processes may hold one: each change starts from the file."""

    def __init__(self, site_name: str, folder: Path | None = None) -> None:
        self.site_name = site_name
        self.path = (folder or default_folder()).expanduser() / f"{plain_name(site_name)}.json"
        self._cached: tuple[tuple[int, ...], SiteKeys] | None = None

    def read(self) -> SiteKeys | None:
        """Returns the site's secrets, or None before the first key is made.

        While the file is unchanged: one `stat`, and the same object.
        """
        try:
            if self._cached and self._cached[0] == _stamp(self.path.stat()):
                return self._cached[1]
            with self.path.open("rb") as file:
                status = os.fstat(file.fileno())
                keys = self._parse(file.read(MAX_FILE_BYTES + 1))
        except FileNotFoundError:
            return None
        if os.name == "posix" and status.st_mode & 0o077:
            log.warning("%s holds keys, and other users can read it: run chmod 600 on it", self.path)
        self._cached = (_stamp(status), keys)
        return keys

    def credentials(self, board: str) -> BoardCredentials:
        return self._of(self.read(), board)

    def ensure(self, boards: Iterable[str] = ()) -> SiteKeys:
        """Make central's login, and the secrets of each board that has none and was not revoked."""
        names = list(boards)

        def add_missing(keys: SiteKeys) -> SiteKeys:
            known = {*keys.boards, *keys.revoked}
            made = {board: self._new_board(board) for board in names if board not in known}
            return keys.model_copy(update={"boards": keys.boards | made})

        # No lock when nothing is missing, so that a complete store may be mounted read-only.
        keys = self.read()
        return keys if keys is not None and add_missing(keys) == keys else self._change(add_missing)

    def provision(self, board: str) -> BoardCredentials:
        """Returns the secrets to flash: those that the board has, or new ones if it is new or was revoked."""

        def admit(keys: SiteKeys) -> SiteKeys:
            return _with(keys, board, keys.boards.get(board) or self._new_board(board))

        keys = self.read()
        return (keys if keys is not None and board in keys.boards else self._change(admit)).boards[board]

    def begin_rotation(self, board: str) -> BoardCredentials:
        """Store the next key before the board hears of it. An unfinished rotation keeps its key."""

        def begin(keys: SiteKeys) -> SiteKeys:
            old = self._of(keys, board)
            return _with(keys, board, old.model_copy(update={"next_key": old.next_key or new_key()}))

        return self._change(begin).boards[board]

    def confirm_rotation(self, board: str, key: bytes) -> None:
        """Notes that the board was heard signing with `key`. If that is its next key, forget the old one."""

        def confirm(keys: SiteKeys) -> SiteKeys:
            old = keys.boards.get(board)
            if old is None or old.next_key != key:
                return keys
            return _with(keys, board, BoardCredentials(key=key, login=old.login))

        self._change(confirm)

    def revoke(self, board: str) -> None:
        def destroy(keys: SiteKeys) -> SiteKeys:
            if board in keys.revoked:
                return keys
            self._of(keys, board)
            others = {name: kept for name, kept in keys.boards.items() if name != board}
            return keys.model_copy(update={"boards": others, "revoked": (*keys.revoked, board)})

        self._change(destroy)

    def _change(self, change: Callable[[SiteKeys], SiteKeys]) -> SiteKeys:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            with FileLock(self.path.with_suffix(".lock"), timeout=_LOCK_TIMEOUT_S, mode=0o600):
                self._cached = None
                old = self.read()
                new = change(old or SiteKeys(site=self.site_name, central=Login.new(self.site_name)))
                if new != old:
                    write_private(self.path, new.model_dump_json(indent=1).encode())
                    self._cached = None
                return new
        except Timeout:
            raise InputError(f"{self.path}: another program has held it for {_LOCK_TIMEOUT_S} s") from None

    def _new_board(self, board: str) -> BoardCredentials:
        return BoardCredentials(key=new_key(), login=Login.new(self.site_name, board))

    def _of(self, keys: SiteKeys | None, board: str) -> BoardCredentials:
        if keys is not None and board in keys.boards:
            return keys.boards[board]
        state = "was revoked" if keys is not None and board in keys.revoked else "has no key here"
        raise InputError(f"{self.path}: board {board!r} {state}; `unripple flash` gives it one")

    def _parse(self, content: bytes) -> SiteKeys:
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"{self.path}: a key store holds at most {MAX_FILE_BYTES >> 20} MB")
        try:
            keys = SiteKeys.model_validate_json(content.removeprefix(b"\xef\xbb\xbf"))
        except ValidationError as error:
            first = error.errors()[0]
            if first["loc"] == ("version",):
                raise InputError(f"{self.path}: a newer unripple wrote this key store") from None
            place = "".join(f"{part}: " for part in first["loc"])
            raise InputError(f"{self.path}: the key store is damaged: {place}{first['msg']}") from None
        if keys.site != self.site_name:
            raise InputError(f"{self.path}: holds the keys of site {keys.site!r}, not {self.site_name!r}")
        return keys


def _with(keys: SiteKeys, board: str, credentials: BoardCredentials) -> SiteKeys:
    revoked = tuple(name for name in keys.revoked if name != board)
    return keys.model_copy(update={"boards": keys.boards | {board: credentials}, "revoked": revoked})


def _stamp(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
