"""What each process of a worker sets up for itself: its log, and its use of memory and files."""

import ctypes
import gc
import logging
import platform
import resource

from redis import RedisError

from prosperity.service.settings import Settings, without_passwords

_M_MMAP_THRESHOLD = -3
_FILES_PER_SLOT = 8
_OTHER_FILES = 64


class _Formatter(logging.Formatter):
    def __init__(self, settings: Settings) -> None:
        super().__init__("%(asctime)s worker: %(message)s", "%Y-%m-%d %H:%M:%S")
        self._settings = settings

    def format(self, record: logging.LogRecord) -> str:
        if record.name.startswith("celery") and isinstance((record.exc_info or (None, None))[1], RedisError | OSError):
            record.exc_info = None  # a lost broker is no fault that needs a traceback
        return without_passwords(super().format(record).rstrip(), self._settings)


def start_log(settings: Settings) -> None:
    """Log to standard error, with the passwords blanked."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(settings))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("prosperity").setLevel(logging.INFO)
    logging.captureWarnings(True)


def save_memory() -> None:
    gc.freeze()  # or the collector in a forked slot would touch, and so copy, every page that it shares
    if platform.libc_ver()[0] == "glibc":
        # Left to adapt, glibc keeps the memory of every freed checkpoint, which is 26 MB at the largest n.
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 1 << 20)


def allow_files_for(slots: int) -> None:
    """The main process holds pipes to each slot, and macOS allows a process 256 open files unless it asks for more."""
    allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OTHER_FILES + _FILES_PER_SLOT * slots
    if allowed != resource.RLIM_INFINITY and allowed < wanted:
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (wanted if most == resource.RLIM_INFINITY else min(wanted, most), most)
        )
