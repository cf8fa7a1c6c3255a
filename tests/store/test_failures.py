"""An error says whose fault it is. Only an outage is worth waiting out."""

import random
import sqlite3

import pytest
from sqlalchemy import func, insert, or_, select, text

from prosperity.service import InputError, Lab, ProsperityError
from prosperity.service.errors import UnavailableError
from prosperity.service.store.tables import owners, runs


def test_a_querys_own_fault_is_no_outage(lab):
    if lab.database.file:
        too_large = [select(runs.c.id).where(or_(*(runs.c.id == number for number in range(1_100))))]
    else:
        too_long = random.Random(1).randbytes(5_000).hex()  # for an index
        too_large = [insert(owners).values(name=too_long, served_seconds=0)]
    too_large.append(select(runs.c.id).where(runs.c.id.in_(range(66_000))))
    for query in too_large:
        with pytest.raises(InputError, match="too large for the database"), lab.database.write() as connection:
            if lab.database.file:  # builds of SQLite differ in this limit
                connection.connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 32_766)
            connection.execute(query)

    for query in (text("SELECT FROM WHERE"), select(func.no_such_function()), select(func.abs(object()))):
        with pytest.raises(ProsperityError, match="fault in Prosperity") as failure, lab.database.read() as connection:
            connection.execute(query)
        assert not isinstance(failure.value, UnavailableError)


def test_a_missing_table_is_named(lab):
    with lab.database.write() as connection:
        connection.execute(text("DROP TABLE workers"))
    with pytest.raises(UnavailableError, match=r"workers.*restore a backup"):
        lab.workers()


def test_an_old_sqlite_is_refused_with_the_remedy(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(ProsperityError, match=r"SQLite 3\.34\.1.*needs 3\.35.*PROSPERITY_DATABASE_URL"):
        Lab()
    outcome = cli("doctor")
    assert outcome.code == 1 and "3.34.1" in outcome.out
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 35, 0))
    Lab().close()
