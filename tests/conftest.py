import os
import shutil
import signal
import sys
import uuid
from functools import partial
from pathlib import Path

import psycopg
import pytest

from prosperity.service import Lab
from prosperity.service.model import registry
from prosperity.service.startup import collect_less_often
from tests.commands import run_command
from tests.postgresql import find_programs, running
from tests.processes import Processes
from tests.programs import left_out

collect_less_often()
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it, and so would its children
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads spin in each process that a test starts


@pytest.fixture(autouse=True)
def _own_home(monkeypatch, tmp_path):
    """No test sees the settings or the database of the person who runs it."""
    for name in [name for name in os.environ if name.startswith("PROSPERITY_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PROSPERITY_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(registry, "_known", registry._known)  # and the models that a test loads are forgotten


@pytest.fixture(scope="session")
def postgresql():
    """A real server, on a unix socket."""
    if not find_programs():
        left_out("PostgreSQL is not installed")
    with running("-c fsync=off") as server:  # no test cuts the power
        yield server


def new_postgresql_database(server, template="template1"):
    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(server.url(), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
    return server.url(name)


@pytest.fixture(params=["sqlite", "postgresql"])
def backend(request, monkeypatch):
    """Runs a test on each database, by pointing the environment at a new, empty one."""
    if request.param == "postgresql":
        monkeypatch.setenv("PROSPERITY_DATABASE_URL", new_postgresql_database(request.getfixturevalue("postgresql")))
    return request.param


@pytest.fixture(scope="session")
def migrated_sqlite(tmp_path_factory):
    with Lab(home := tmp_path_factory.mktemp("migrated"), database_url=f"sqlite:///{home}/prosperity.sqlite"):
        return home


@pytest.fixture(scope="session")
def migrated_postgresql(postgresql):
    with Lab(database_url=new_postgresql_database(postgresql)) as lab:
        return lab.database.url.database


@pytest.fixture(params=["sqlite", "postgresql"])
def lab(request, monkeypatch):
    """On each database, in a copy of one that the migrations made."""
    template = request.getfixturevalue(f"migrated_{request.param}")
    if request.param == "sqlite":
        shutil.copytree(template, os.environ["PROSPERITY_HOME"])
    else:
        url = new_postgresql_database(request.getfixturevalue("postgresql"), template)
        monkeypatch.setenv("PROSPERITY_DATABASE_URL", url)
    with Lab(owner="first") as lab:
        yield lab


@pytest.fixture
def sqlite_lab(migrated_sqlite):
    """For what does not depend on the database."""
    if not (home := Path(os.environ["PROSPERITY_HOME"])).exists():
        shutil.copytree(migrated_sqlite, home)
    with Lab(owner="first") as lab:
        yield lab


@pytest.fixture
def processes():
    with Processes() as processes:
        yield processes
        print(processes.outputs())  # shown if the test fails


@pytest.fixture(params=["fork", "spawn"])
def start_method(request, monkeypatch):
    """Runs a test with workers that fork their slots, as on Linux, and with workers that spawn them, as on macOS."""
    if request.param == "spawn":
        monkeypatch.setenv("PYTHONPATH", str(Path(__file__).with_name("like_macos")), prepend=os.pathsep)
    elif sys.platform == "darwin":
        left_out("workers do not fork on macOS")
    return request.param


@pytest.fixture
def cli(monkeypatch, capsys):
    return partial(run_command, monkeypatch, capsys)
