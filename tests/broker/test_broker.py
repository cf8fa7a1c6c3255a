"""The broker's address: TLS, logins and options, on real servers."""

from types import SimpleNamespace
from urllib.parse import quote

import pytest
import redis
import trustme
from cryptography.hazmat.primitives import serialization

from prosperity.service import InputError
from prosperity.service.broker.address import embedded_socket
from prosperity.service.broker.wakeup import QUEUE, top_up
from prosperity.service.launcher.doctor import examine
from prosperity.service.settings import load_settings, without_passwords
from tests.processes import Processes, free_port, wait_for
from tests.programs import left_out, program
from tests.worker.support import TINY, row

SECRET, ENCODED = "s3cr3t+/&", "s3cr3t%2B%2F%26"


def start_redis(processes, folder, *flags):
    command = [program("redis-server"), "--bind", "127.0.0.1", "--save", "", "--requirepass", SECRET]
    server = processes.start([*command, *map(str, flags)], cwd=folder)
    wait_for(lambda: server.poll() is not None or "Ready to accept" in server.output, "its start")
    if server.poll() is not None:
        assert "tls" in server.output.lower(), server.output
        left_out("redis-server does not start with TLS")


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    """Addresses for the cases to fill in. Each server wants the password, and one wants a client's certificate too."""
    folder, authority, stranger = tmp_path_factory.mktemp("tls"), trustme.CA(), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    client = authority.issue_cert("client.invalid")
    client.cert_chain_pems[0].write_to_path(folder / "client.pem")
    key = serialization.load_pem_private_key(client.private_key_pem.bytes(), None)
    locked = serialization.BestAvailableEncryption(SECRET.encode())
    (folder / "client.key").write_bytes(
        key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, locked)
    )
    own = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.bytes()
    certificates = {
        "good": own,
        "mutual": own,
        "misnamed": authority.issue_cert("other.invalid").private_key_and_cert_chain_pem.bytes(),
        "self_signed": stranger.private_key_pem.bytes() + stranger.cert_pem.bytes(),
    }
    found = SimpleNamespace(ca=f"ssl_ca_certs={folder}/ca.pem", folder=folder, secret=ENCODED, port=free_port())
    with Processes() as processes:
        for name, pem in certificates.items():
            (folder / f"{name}.pem").write_bytes(pem)
            port = free_port()
            flags = ["--tls-port", port, "--tls-cert-file", f"{name}.pem", "--tls-key-file", f"{name}.pem"]
            flags += ["--tls-ca-cert-file", "ca.pem", "--tls-auth-clients", "yes" if name == "mutual" else "no"]
            start_redis(processes, folder, *flags, "--port", found.port if name == "good" else 0)
            setattr(found, name, f":{ENCODED}@127.0.0.1:{port}")
        found.plain = f"127.0.0.1:{found.port}"
        yield found


def verdict(url):
    """What `doctor` says of the broker, which must not show the password."""
    check = next(check for check in examine(load_settings(broker_url=url)) if check.name == "broker")
    assert "s3cr3t" not in check.message
    return "ok" if check.ok else check.message


CLIENT = "ssl_certfile={folder}/client.pem&ssl_keyfile={folder}/client.key"


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("rediss://{good}/0?{ca}", "ok"),
        ("rediss://{good}", "cannot be trusted"),
        ("rediss://{good}?socket_timeout=5", "add ?ssl_ca_certs="),
        ("rediss://{self_signed}", "cannot be trusted: self"),
        ("rediss://{self_signed}?{ca}", "cannot be trusted: self"),
        ("rediss://{self_signed}?ssl_ca_certs={folder}/self_signed.pem", "not valid for '127.0.0.1'"),
        ("rediss://{misnamed}?{ca}", "not valid for '127.0.0.1'"),
        ("rediss://{misnamed}?{ca}&ssl_check_hostname=false", "ok"),
        ("rediss://{self_signed}?ssl_cert_reqs=none", "ok"),
        ("rediss://{self_signed}?ssl_cert_reqs=CERT_NONE", "ok"),
        ("rediss://{good}?ssl_cert_reqs=CERT_REQUIRED&{ca}", "ok"),
        ("redis://{good}?ssl_cert_reqs=required&{ca}", "ok"),
        ("rediss://{mutual}?{ca}&" + CLIENT + "&ssl_password={secret}", "ok"),
        ("rediss://{mutual}?{ca}&" + CLIENT, "Check ssl_keyfile and ssl_password"),
        ("rediss://{good}?ssl_ca_certs={folder}/client.key", "the option ssl_ca_certs cannot be used"),
        ("redis://{plain}?password={secret}", "ok"),
        ("redis://{plain}?username=default&password={secret}&client_name=lab&health_check_interval=30", "ok"),
        ("redis://:{secret}@{plain}?socket_timeout=5&socket_connect_timeout=2.5&retry_on_timeout=True", "ok"),
        ("redis://:{secret}@{plain}?connect_timeout=5&heartbeat=10&password=", "ok"),
        ("redis://{plain}?password=s3cr3t-not", "refused the login"),
        ("redis://{plain}", "refused the login"),
        ("redis://:{secret}@{plain}/99", "DB index is out of range"),
    ],
)
def test_doctor_on_each_address(servers, url, expected):
    said = verdict(url.format(**vars(servers)))
    assert said == "ok" if expected == "ok" else expected in said


def test_the_option_db_picks_the_database(servers):
    top_up(load_settings(broker_url=f"redis://{servers.plain}?password={ENCODED}&db=3"), 2)
    with redis.Redis("127.0.0.1", servers.port, db=3, password=SECRET) as client:
        assert client.llen(QUEUE) == 2


def test_a_socket_takes_a_password_and_options_too(processes, tmp_path):
    processes.broker(tmp_path / "Application Support")
    path = embedded_socket(tmp_path / "Application Support")
    with redis.Redis(unix_socket_path=str(path)) as client:
        client.config_set("requirepass", SECRET)
        for number, login, options in [(1, f":{ENCODED}@", "virtual_host=1"), (2, "", f"db=2&password={ENCODED}")]:
            url = f"redis+socket://{login}{quote(str(path))}?{options}&socket_timeout=5&protocol=3"
            top_up(load_settings(broker_url=url), number)
            client.select(number)
            assert client.llen(QUEUE) == number


@pytest.mark.parametrize(
    ("address", "named"),
    [
        ("redis://{host}?socket_timout=5", "'socket_timout' is not supported. Did you mean 'socket_timeout'"),
        ("redis://{host}?password=s3cr3t&visibility_timeout=5", "'visibility_timeout' is not supported"),
        ("redis://{host}?password=x&s3cr3t", "%26"),
        ("redis://{host}?socket_timeout=soon", "socket_timeout must be a number of seconds"),
        ("redis://{host}?socket_timeout=nan", "socket_timeout must be a number of seconds"),
        ("redis://{host}?credential_provider=no.Such", "credential_provider must be the name of a class"),
        ("redis://{host}?db=1&db=2", "db is given twice"),
        ("redis://{host}/1?db=2", "option db differs"),
        ("redis://:s3cr3t@{host}?password=s3cr3t2", "option password differs"),
        ("rediss://{host}?ssl_cert_reqs=maybe", "ssl_cert_reqs must be one of required, optional, none"),
        ("rediss://{host}?ssl_ca_certs=/no/such/ca.pem", "ssl_ca_certs must be a path that exists"),
        ("redis+socket:///no/such.sock?ssl_cert_reqs=none", "ssl_cert_reqs needs rediss://"),
    ],
)
def test_an_option_that_cannot_work_is_refused_by_name(address, named):
    with pytest.raises(InputError, match=named) as refused:
        top_up(load_settings(broker_url=address.format(host=f"127.0.0.1:{free_port()}")), 0)
    assert "s3cr3t" not in str(refused.value)


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("redis://127.0.0.1?password=a+b%2Fc", "a+b%2Fc, a b/c, a%20b%2Fc"),
        ("rediss://:first@127.0.0.1?ssl_password=second&password=third", "first, second, third"),
        ("redis://a!b@127.0.0.1", "a!b, a%21b, a!b"),
    ],
)
def test_a_password_is_blanked_wherever_it_stands_and_however_it_is_encoded(url, shown):
    assert without_passwords(shown, load_settings(broker_url=url)) == "***, ***, ***"


@pytest.mark.parametrize("start_method", ["spawn"], indirect=True)
def test_a_worker_works_through_tls_and_refuses_a_false_certificate(sqlite_lab, start_method, servers, processes):
    lab = sqlite_lab
    lab.submit(**TINY)
    wary = processes.worker(broker_url=f"rediss://{servers.self_signed}?{servers.ca}")
    wary.wait_for(lambda: "cannot be trusted" in wary.output and "Trying again" in wary.output)
    assert "CERTIFICATE_VERIFY_FAILED" in wary.output and row(lab).status == "queued"
    wary.stop()

    address = servers.good.partition("@")[2]
    options = f"password={ENCODED}&socket_timeout=30&{servers.ca}&ssl_password=taken+over"
    worker = processes.worker(broker_url=f"rediss://{address}/1?{options}", save_seconds=0.2)
    worker.wait_for(lambda: row(lab).status == "finished")

    # The key's password is a phrase that a slot logs, which shows that a spawned slot blanks passwords too.
    lab.submit(**TINY | {"steps": 10**12})
    worker.wait_for(lambda: row(lab, 2).status == "running")
    lab.cancel(2)
    worker.wait_for(lambda: "Run 2 was cancelled" in worker.output)
    assert worker.output.count("cancelled or ***") == 1 and "taken over" not in worker.output
    assert "s3cr3t" not in wary.output + worker.output and "insecure" not in worker.output
