"""The databases of release 1.0.0, and a look at a database that does not pass through the store."""

import gzip
import sqlite3
import subprocess
from contextlib import closing

from prosperity.service.settings import load_settings
from tests.release.databases import FILES, RELEASES


def released_sqlite():
    """Puts the first release's database into the home, and returns its file."""
    (home := load_settings().home).mkdir()
    (file := home / "prosperity.sqlite").write_bytes(gzip.decompress((RELEASES[0] / FILES["sqlite"]).read_bytes()))
    return file


def load_released_postgresql(server, url):
    dump = gzip.decompress((RELEASES[0] / FILES["postgresql"]).read_bytes())
    psql = [server.bin_path / "psql", "--quiet", "--set=ON_ERROR_STOP=1", url]
    subprocess.run(psql, input=dump, check=True, stdout=subprocess.DEVNULL)


def in_sqlite(file, statement):
    with closing(sqlite3.connect(file, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def sqlite_tables(file):
    return {name for [name] in in_sqlite(file, "SELECT name FROM sqlite_master WHERE type = 'table'")}


def sqlite_rows(file):
    """The rows of every table, the counters of AUTOINCREMENT among them."""
    return {name: sorted(in_sqlite(file, f"SELECT * FROM {name}"), key=repr) for name in sqlite_tables(file)}
