"""The browsers that are logged in, kept in a folder so that a login outlasts a restart.

A login is a random token, which the browser holds as a cookie and which says nothing about the password. The folder
has a file for each login, named after the token's hash, so reading the folder admits nobody. Logging out deletes it.
"""

import hashlib
import logging
import secrets
import shutil
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

_TICKET_SECONDS = 60

_log = logging.getLogger(__name__)


class Admissions:
    def __init__(self, root: Path, credential: str, seconds: int) -> None:
        """Logins last `seconds`. Opening `root` ends those that were given under another `credential`."""
        self._root, self.seconds = root, seconds
        self._lock = threading.Lock()
        self._tickets: dict[str, float] = {}
        self._unsaved: dict[str, float] = {}  # the ends of logins that could not be written, which override the files
        try:
            self._folder: Path | None = _folder_for(root, credential)
        except OSError as error:
            self._folder = None
            _log.warning("%s cannot be written: %s. Logins will end when the dashboard stops.", root, error.strerror)
        self.key = self._folder.name if self._folder else secrets.token_hex()
        """A secret that lasts exactly as long as this set of logins."""
        # Browsers share cookies between ports, so two dashboards on one host need different names.
        self.cookie = f"prosperity_login_{_hash(self.key)[:8]}"

    def admit(self) -> str:
        """Starts a login, and returns its new token."""
        token, end = secrets.token_urlsafe(), time.time() + self.seconds
        try:
            if self._folder:
                self._sweep(self._folder)
                (self._folder / _hash(token)).write_text(str(end))
                return token
        except OSError as error:
            _log.warning("A login could not be saved: %s. It will end when the dashboard stops.", error.strerror)
        self._unsaved[_hash(token)] = end
        return token

    def is_admitted(self, token: str | None) -> bool:
        return token is not None and self._end(_hash(token)) > time.time()

    def dismiss(self, token: str | None) -> None:
        name = _hash(token or "")
        self._unsaved.pop(name, None)
        try:
            if self._folder:
                (self._folder / name).unlink(missing_ok=True)
        except OSError as error:
            self._unsaved[name] = 0
            _log.warning(
                "A logout could not be saved: %s. Delete the folder %s to make it last.", error.strerror, self._root
            )

    def issue_ticket(self) -> str:
        """A page cannot set a cookie that scripts may not read. So it gets a ticket, which the gate trades for one."""
        ticket, now = secrets.token_urlsafe(), time.monotonic()
        with self._lock:
            self._tickets = {each: end for each, end in self._tickets.items() if end > now}
            self._tickets[ticket] = now + _TICKET_SECONDS
        return ticket

    def redeem(self, ticket: str) -> bool:
        """Whether the ticket is valid. It is so only once."""
        with self._lock:
            return ticket in self._tickets and self._tickets.pop(ticket) > time.monotonic()

    def _end(self, name: str) -> float:
        if name in self._unsaved or self._folder is None:
            return self._unsaved.get(name, 0)
        try:
            return float((self._folder / name).read_text())
        except (OSError, ValueError):
            return 0

    def _sweep(self, folder: Path) -> None:
        """Deletes expired logins. An empty file may be one that another dashboard is just writing."""
        for file in folder.iterdir():
            if 0 < self._end(file.name) <= time.time():
                file.unlink(missing_ok=True)


def _folder_for(root: Path, credential: str) -> Path:
    """The folder that is named after the credential's salted hash. Any other credential's folder is deleted."""
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    kept = None
    for folder in root.glob("*-*/"):
        if folder.name == _salted_hash(credential, salt=folder.name.partition("-")[0]):
            kept = folder
        else:
            with suppress(FileNotFoundError):
                shutil.rmtree(folder)
    kept = kept or root / _salted_hash(credential, salt=secrets.token_hex(16))
    kept.mkdir(exist_ok=True)
    tempfile.TemporaryFile(dir=kept).close()  # a login that cannot be deleted must not count
    return kept


def _salted_hash(credential: str, salt: str) -> str:
    digest = hashlib.scrypt(credential.encode(), salt=salt.encode(), n=2**14, r=8, p=1, dklen=32)
    return f"{salt}-{digest.hex()}"


def _hash(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
