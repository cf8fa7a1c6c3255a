"""What is refused, what `doctor` says, and that no password is ever shown."""

import pytest
from kombu import Connection, Producer
from sqlalchemy import text

from prosperity.service import InputError
from prosperity.service.broker.address import find_broker
from prosperity.service.broker.wakeup import QUEUE, TASK
from prosperity.service.launcher.exposure import check_exposure
from prosperity.service.launcher.parts import worker_command
from prosperity.service.settings import load_settings
from tests.processes import free_port
from tests.worker.support import TINY, row

SECRET = "s3cr3t"
OIDC = {
    "oidc_metadata_url": "http://127.0.0.1/metadata",
    "oidc_client_id": "prosperity",
    "oidc_client_secret": SECRET,
    "public_url": "http://127.0.0.1",
}


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "", "example.invalid", "localhost.invalid"])
def test_any_address_but_loopback_needs_a_guard(address):
    """This checks the text of the address, and opens no socket."""
    with pytest.raises(InputError, match="PROSPERITY_DASHBOARD_PASSWORD"):
        check_exposure(load_settings(), address)
    for guard in ({"dashboard_password": SECRET}, {"behind_proxy": True}, OIDC):
        check_exposure(load_settings(**guard), address)


def test_half_an_oidc_login_is_refused_even_on_loopback():
    with pytest.raises(InputError, match="also needs PROSPERITY_OIDC_CLIENT_ID"):
        check_exposure(load_settings(**OIDC | {"oidc_client_id": None}), "127.0.0.1")


@pytest.mark.parametrize("command", ["up", "dashboard"])
def test_the_commands_refuse_before_they_listen(cli, command):
    outcome = cli(f"{command} --address example.invalid")
    assert outcome.code == 2 and "anyone on the network" in outcome.err


def test_doctor_names_a_remedy_for_each_part_and_changes_nothing(cli, request):
    outcome = cli("doctor")
    assert outcome.code == 1 and "no tables yet" in outcome.out and not load_settings().home.exists()

    lab = request.getfixturevalue("sqlite_lab")
    lines = dict(line.split(maxsplit=1) for line in cli("doctor").out.splitlines())
    assert [line.split()[0] for line in lines.values()] == ["ok", "ok", "PROBLEM", "PROBLEM"]
    assert "Run `prosperity up`" in lines["broker"] and "`prosperity worker`" in lines["workers"]

    with lab.database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    assert "Install the newer release" in cli("doctor").out


@pytest.mark.parametrize("password", [SECRET, f"{SECRET}%40x", f"x@{SECRET}", f"x/{SECRET}", f"x#{SECRET}"])
@pytest.mark.parametrize("variable", ["DATABASE_URL", "BROKER_URL"])
def test_a_password_in_an_address_reaches_no_message(cli, monkeypatch, variable, password):
    scheme = {"DATABASE_URL": "postgresql://team", "BROKER_URL": "redis://"}[variable]
    monkeypatch.setenv(f"PROSPERITY_{variable}", f"{scheme}:{password}@127.0.0.1:{free_port()}/0")
    shown = "".join(outcome.out + outcome.err for outcome in (cli("doctor"), cli("submit"), cli("runs")))
    assert "PROBLEM" in shown and SECRET not in shown
    assert "127.0.0.1" in shown or f"PROSPERITY_{variable} is not an address" in shown


def test_a_worker_takes_only_json_messages(sqlite_lab, processes):
    lab = sqlite_lab
    processes.broker(lab.settings.home)
    with Connection(find_broker(lab.settings).url) as connection:
        producer = Producer(connection.default_channel, routing_key=QUEUE, serializer="pickle")
        producer.publish(([], {}, {}), headers={"task": TASK, "id": "pickled"})
    worker = processes.worker()
    worker.wait_for(lambda: "Refusing to deserialize" in worker.output)
    lab.submit(**TINY)
    worker.wait_for(lambda: row(lab).status == "finished")


@pytest.mark.parametrize("start_method", ["spawn"], indirect=True)
def test_a_worker_minds_neither_few_open_files_nor_a_users_modules(sqlite_lab, start_method, processes, tmp_path):
    lab = sqlite_lab
    processes.broker(lab.settings.home)
    (tmp_path / "numba.py").write_text("raise SystemExit('A file in the current folder was imported.')")
    worker = processes.start(["sh", "-c", 'ulimit -Sn 20 && exec "$@"', "sh", *worker_command(2)], cwd=tmp_path)
    lab.submit(**TINY)
    worker.wait_for(lambda: row(lab).status == "finished" or "was imported" in worker.output)
    assert row(lab).status == "finished" and "Too many open files" not in worker.output
