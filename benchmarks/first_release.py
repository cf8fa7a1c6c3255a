"""The sources of release 1.0.0, from this repository's history."""

import subprocess
from pathlib import Path

_COMMIT = "ab2282b"


def extract(folder: Path, *paths: str, into: str = ".") -> None:
    archive = ["git", "archive", f"--prefix={into}/", _COMMIT, *paths]
    packed = subprocess.run(archive, cwd=Path(__file__).parents[1], check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x"], input=packed, cwd=folder, check=True)
