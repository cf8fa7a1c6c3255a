"""The databases of release 1.0.0, and a look at a database that does not pass through the store."""

import gzip
import json
import os
import sqlite3
import subprocess
from contextlib import closing

import psycopg

from prosperity.service import Lab
from prosperity.service.settings import load_settings
from tests.release.databases import FILES, RELEASES, contents
from tests.release.test_databases import assert_holds

ODD_DEFAULTS = {
    "extra_float_digits": 0,
    "DateStyle": "'SQL, DMY'",
    "IntervalStyle": "iso_8601",
    "TimeZone": "'Asia/Kathmandu'",
    "client_encoding": "LATIN1",
    "bytea_output": "escape",
    "standard_conforming_strings": "off",
    "default_transaction_isolation": "serializable",
}


def released_sqlite():
    """Puts the first release's database into the home, and returns its file."""
    (home := load_settings().home).mkdir()
    (file := home / "prosperity.sqlite").write_bytes(gzip.decompress((RELEASES[0] / FILES["sqlite"]).read_bytes()))
    return file


def load_released_postgresql(server, url):
    dump = gzip.decompress((RELEASES[0] / FILES["postgresql"]).read_bytes())
    psql = [server.programs / "psql", "--quiet", "--set=ON_ERROR_STOP=1", url]
    subprocess.run(psql, input=dump, check=True, stdout=subprocess.DEVNULL)


def in_sqlite(file, statement):
    with closing(sqlite3.connect(file, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def sqlite_tables(file):
    return {name for [name] in in_sqlite(file, "SELECT name FROM sqlite_master WHERE type = 'table'")}


def sqlite_rows(file):
    """The rows of every table, the counters of AUTOINCREMENT among them."""
    return {name: sorted(in_sqlite(file, f"SELECT * FROM {name}"), key=repr) for name in sqlite_tables(file)}


def in_postgresql(url, statements):
    with psycopg.connect(url, autocommit=True, client_encoding="utf8") as connection:
        cursor = connection.execute(statements).set_result(-1)
        return cursor.fetchall() if cursor.description else None


def in_either(statement):
    """Runs it in the database that the environment names."""
    if url := os.environ.get("PROSPERITY_DATABASE_URL"):
        return in_postgresql(url, statement)
    (home := load_settings().home).mkdir(exist_ok=True)
    return in_sqlite(home / "prosperity.sqlite", statement)


def set_defaults(url, **settings):
    """Sets them for each later session of this database, as its administrator might."""
    [[name]] = in_postgresql(url, "SELECT current_database()")
    in_postgresql(url, "; ".join(f"ALTER DATABASE {name} SET {key} = {value}" for key, value in settings.items()))


def assert_holds_the_release(url):
    """Every value that the first release read from its PostgreSQL database is read from this one, to the last digit."""
    expected = json.loads(gzip.decompress((RELEASES[0] / "postgresql.json.gz").read_bytes()))
    with Lab(database_url=url) as lab:
        assert_holds(contents(lab), expected["stored"])
