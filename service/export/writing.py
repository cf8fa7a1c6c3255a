"""Writes a stream of bytes to a file, whole or not at all."""

import os
import stat
import uuid
from collections.abc import Generator, Iterable
from pathlib import Path

from prosperity.service.errors import InputError, ProsperityError, quoted
from prosperity.service.paths import real


def close_stream(stream: Iterable[object]) -> None:
    """Ends a stream that may be unfinished, and with it its transaction."""
    if isinstance(stream, Generator):
        stream.close()


def _is_pipe_or_device(path: Path) -> bool:
    """Unlike `Path.exists`, this raises for a link that leads back to itself."""
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def write_file(path: Path, pieces: Iterable[bytes]) -> None:
    """Write beside the target and rename, so that a failure leaves an earlier file as it was."""
    try:
        if _is_pipe_or_device(path):  # it cannot be replaced
            with path.open("wb") as file:
                file.writelines(pieces)
            return
        target = real(path)
        draft = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            with draft.open("wb") as file:
                file.writelines(pieces)
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        problem = InputError if isinstance(error, FileNotFoundError | IsADirectoryError) else ProsperityError
        raise problem(f"{quoted(str(path))} cannot be written: {error.strerror}. Choose another file.") from None
    finally:
        close_stream(pieces)
