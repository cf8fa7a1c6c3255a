"""A PostgreSQL server of our own, from the programs that are installed on this machine."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

# Debian, Red Hat and Homebrew keep these off the PATH.
_FOLDERS = ("usr/lib/postgresql/*/bin", "usr/pgsql-*/bin", "opt/homebrew/opt/postgresql*/bin")
USER = "nobody" if os.geteuid() == 0 else None
"""PostgreSQL and PgBouncer refuse to run as root."""


def find_programs():
    """The folder of the server's programs, or None."""
    on_path = [Path(found).resolve().parent] if (found := shutil.which("initdb")) else []
    folders = on_path + [each for pattern in _FOLDERS for each in sorted(Path("/").glob(pattern), reverse=True)]
    return next((each for each in folders if (each / "postgres").exists()), None)


@dataclass
class Server:
    programs: Path
    folder: Path

    def url(self, database="postgres"):
        return f"postgresql://postgres@/{database}?host={self.folder}"

    def run(self, program, *words):
        command = [self.programs / program, "-D", self.folder, *words]
        subprocess.run(command, user=USER, cwd=self.folder, stdout=subprocess.DEVNULL, check=True)

    def start(self, options):
        """It listens on a unix socket alone, unless the options say more."""
        self.run("pg_ctl", "--wait", "-l", "log", "-o", f"-h '' -k '{self.folder}' {options}", "start")

    def stop(self):
        if (self.folder / "postmaster.pid").exists():
            self.run("pg_ctl", "--wait", "-m", "immediate", "stop")


@contextmanager
def running(options=""):
    if (programs := find_programs()) is None:
        raise FileNotFoundError("PostgreSQL is not installed. Put the folder of its `initdb` on PATH.")
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:  # a socket's path must be short
        if USER:
            shutil.chown(folder, USER)
        server = Server(programs, Path(folder))
        server.run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        try:
            server.start(options)
            yield server
        finally:
            server.stop()
