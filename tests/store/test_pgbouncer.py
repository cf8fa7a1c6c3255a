"""PostgreSQL behind PgBouncer in transaction mode, which also stands in for a server that speaks TLS."""

import io
import socket
import tempfile
from pathlib import Path

import pandas as pd
import pytest
import trustme
from sqlalchemy import make_url

from prosperity.service import Lab, ProsperityError, simulate
from tests.conftest import new_postgresql_database
from tests.postgresql import USER
from tests.processes import Processes, free_port
from tests.programs import program
from tests.store.support import (
    ODD_DEFAULTS,
    assert_holds_the_release,
    in_postgresql,
    load_released_postgresql,
    set_defaults,
)
from tests.worker.support import TINY

# Each transaction gets the session that has been idle longest, so a client never keeps one.
CONFIGURATION = """
[databases]
* = host={server}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = trust
auth_file = {folder}/users
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
client_tls_sslmode = allow
client_tls_key_file = {folder}/server.pem
client_tls_cert_file = {folder}/server.pem
"""


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture(scope="module")
def pooled(postgresql, authority):
    """Turns the address of a database into its address through the pooler."""
    command, port = [program("pgbouncer")], free_port()
    with tempfile.TemporaryDirectory() as name, Processes() as processes:
        (folder := Path(name)).chmod(0o755)
        (folder / "users").write_text('"postgres" ""\n')
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
        (folder / "pgbouncer.ini").write_text(CONFIGURATION.format(server=postgresql.folder, port=port, folder=folder))
        if USER:
            command += ["--user", USER]

        def listens():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        processes.start([*command, folder / "pgbouncer.ini"]).wait_for(listens)
        yield lambda url: f"postgresql://postgres@127.0.0.1:{port}/{make_url(url).database}"


def test_everything_works_through_the_pooler(postgresql, pooled, processes, cli, monkeypatch, tmp_path):
    monkeypatch.setattr("prosperity.service.store.frames._CHUNK_ROWS", 100)
    set_defaults(direct := new_postgresql_database(postgresql), **ODD_DEFAULTS)
    monkeypatch.setenv("PROSPERITY_DATABASE_URL", url := pooled(direct))
    assert cli("db upgrade").code == 0
    in_postgresql(url, "SET search_path = nowhere")  # another client leaves this behind in its session
    with Lab() as lab:
        processes.broker(lab.settings.home)
        worker = processes.worker(slots=2)
        worker.wait_for(lambda: len(lab.workers()))
        runs = lab.wait(lab.submit(**TINY, replicates=20, name="δ").experiment, timeout=120)
        worker.stop()
        assert "Traceback" not in worker.output and "cannot be used" not in worker.output
        assert runs["prosperity"].tolist() == [simulate(**TINY, seed=seed).prosperity for seed in runs["seed"]]

        many = lab.submit(**TINY, q=0.5, replicates=250).experiment  # so many rows go by COPY
        pieces = lab._exports.stream("runs", "csv", {})
        begun = next(pieces)
        assert lab.cancel(experiment=many) == 250  # while the export holds a session
        exported = pd.read_csv(io.BytesIO(b"".join([begun, *pieces])))
        assert exported["status"].value_counts().to_dict() == {"queued": 250, "finished": 20}

        lab.archive(many)
        assert "Deleted 250 runs" in cli("db prune --yes").out
        assert len(lab.runs()) == 20 and lab.experiments()["name"].tolist() == ["δ"]
    assert in_postgresql(url, "SHOW extra_float_digits") == [("0",)], "no setting of ours stays in a shared session"


def test_a_release_is_upgraded_backed_up_and_restored_through_the_pooler(
    postgresql, pooled, cli, monkeypatch, tmp_path
):
    first, second = (new_postgresql_database(postgresql) for _ in range(2))
    load_released_postgresql(postgresql, first)
    for url, command in [(first, "db backup"), (second, "db restore")]:
        set_defaults(url, **ODD_DEFAULTS)
        monkeypatch.setenv("PROSPERITY_DATABASE_URL", pooled(url))
        assert (cli(command, tmp_path / "backup").code, cli("db upgrade").code) == (0, 0)
    assert_holds_the_release(pooled(second))


def test_the_address_says_how_to_verify_the_server(
    postgresql, migrated_postgresql, pooled, authority, monkeypatch, tmp_path
):
    monkeypatch.setenv("HOME", str(tmp_path))
    authority.cert_pem.write_to_path(tmp_path / "right.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "wrong.pem")
    url = f"{pooled(new_postgresql_database(postgresql, migrated_postgresql))}?sslmode=verify-full&sslrootcert="
    with Lab(database_url=f"{url}~/right.pem") as lab:
        assert lab.submit(**TINY).experiment == 1
    with pytest.raises(ProsperityError, match="certificate verify failed"):
        Lab(database_url=f"{url}~/wrong.pem")
    with pytest.raises(ProsperityError, match="does not match host name"):
        Lab(database_url=f"{url.replace('127.0.0.1', 'localhost')}~/right.pem&hostaddr=127.0.0.1")
