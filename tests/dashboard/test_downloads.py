"""A download's filters, and the end of its transaction."""

import gc
import socket
import sqlite3
import threading
from contextlib import closing
from http.client import HTTPConnection, IncompleteRead
from pathlib import Path

import psycopg
import pytest
import uvicorn
from starlette.applications import Starlette
from starlette.routing import Route

from prosperity.dashboard import downloads
from prosperity.service import ProsperityError
from prosperity.service.export import writing
from prosperity.service.store import frames
from tests.processes import DEADLINE_SECONDS, wait_for

SMALL_BUFFER = 4_096  # so that a file of a few hundred runs does not fit into the sockets


@pytest.fixture
def get(lab, monkeypatch):
    """Asks a real server for a download. No garbage is collected meanwhile, since that would end a transaction too."""
    monkeypatch.setattr(downloads, "lab", lambda: lab)
    monkeypatch.setattr(frames, "_CHUNK_ROWS", 50)
    app = Starlette(routes=[Route("/download/{what}.{format}", downloads.download)])
    server = uvicorn.Server(uvicorn.Config(app, ws="none", lifespan="off", log_config=None))
    listener, clients = socket.create_server(("127.0.0.1", 0)), []
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SMALL_BUFFER)

    def get(path):
        clients.append(client := HTTPConnection(*listener.getsockname()))
        client.sock = socket.socket()
        client.sock.settimeout(DEADLINE_SECONDS)
        client.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SMALL_BUFFER)
        client.sock.connect(listener.getsockname())
        client.request("GET", f"/download/{path}", headers={"Connection": "close"})
        clients.append(client.getresponse())
        return clients[-1]

    thread = threading.Thread(target=server.run, args=[[listener]])
    thread.start()
    gc.disable()
    yield get
    gc.enable()
    for client in clients:
        client.close()
    server.should_exit = True
    thread.join()


def is_held_up(lab):
    """Whether a checkpoint, or on PostgreSQL a migration, would have to wait."""
    if lab.database.file:
        with closing(sqlite3.connect(lab.database.file, timeout=0, isolation_level=None)) as connection:
            connection.execute("UPDATE experiments SET name = name || '.'")
            return bool(connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0])
    try:
        with psycopg.connect(lab.settings.database_url.get_secret_value()) as connection:
            connection.execute("LOCK TABLE runs NOWAIT")
    except psycopg.errors.LockNotAvailable:
        return True
    return False


def test_a_cancelled_or_stalled_download_ends_its_transaction(lab, get, monkeypatch):
    lab.submit(replicates=1_000, start="cooperators")
    monkeypatch.setattr(downloads, "STALL_SECONDS", 10 * DEADLINE_SECONDS)
    for format in ("csv", "json", "parquet"):
        cancelled = get(f"runs.{format}")
        assert cancelled.read(100) and is_held_up(lab)
        cancelled.close()
        wait_for(lambda: not is_held_up(lab), "the end of the transaction")
    assert len(get("runs.csv").read().splitlines()) == 1 + 1_000

    monkeypatch.setattr(downloads, "STALL_SECONDS", 0.2)
    stalled = get("runs.json")
    wait_for(lambda: not is_held_up(lab), "the end of the transaction")
    with pytest.raises(IncompleteRead):
        stalled.read()


def test_an_export_that_is_never_read_ends_its_transaction(lab, tmp_path):
    lab.submit()
    pieces = lab._exports.stream("runs", "csv", {})
    assert is_held_up(lab)
    with pytest.raises(ProsperityError, match="cannot be written"):
        writing.write_file(Path(tmp_path, "absent", "runs.csv"), pieces)
    assert not is_held_up(lab)


@pytest.mark.parametrize("lab", ["sqlite"], indirect=True)
def test_a_filter_in_the_address_is_read_or_refused_by_name(lab, get):
    lab.submit(name="Shelved", q=0.5)
    lab.submit(name="Current", q=0.6)
    lab.archive(1)
    for query, name in {
        "archived=True": b"Shelved",
        "archived=true": b"Shelved",
        "archived=False": b"Current",
        "archived=false": b"Current",
        "q=0.6&q=0.6": b"Current",
    }.items():
        _, row = get(f"experiments.csv?{query}").read().splitlines()
        assert name in row, query
    for query, message in {
        "archived=yes": "archived: 'yes' is not allowed",
        "archived=": "archived: '' is not allowed",
        "q=0.5&q=0.6": "'q' is given twice",
    }.items():
        answer = get(f"experiments.csv?{query}")
        assert answer.status == 400 and answer.read().decode().startswith(message)
