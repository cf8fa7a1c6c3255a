"""Paths as people type them."""

import os
from pathlib import Path

from prosperity.service.errors import InputError, quoted


def expanded(path: str | os.PathLike[str]) -> Path:
    """With `~` replaced by the home folder. A shell does not do that in `--plot=~/a.png`, nor Python anywhere."""
    try:
        return Path(path).expanduser()
    except RuntimeError:  # no such user, so it is a name like ~draft.csv
        return Path(path)
    except TypeError:
        raise InputError(f"{quoted(path)} is not a path. Give the name of a file.") from None


def real(path: Path) -> Path:
    """Absolute, with its links followed. `Path.resolve` would raise RuntimeError at a link that leads to itself."""
    return Path(os.path.realpath(path))
