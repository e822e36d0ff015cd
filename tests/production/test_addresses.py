"""What the database's and the broker's URLs lead to."""

import sqlite3
import subprocess

import click
import pytest
from kombu import pools

from gridfront_service.cli import setup
from gridfront_worker.queues.broker import BrokerQueue
from gridfront_worker.settings import Settings
from tests.support.servers import Redis, program


@pytest.fixture
def refusal(monkeypatch, tmp_path):
    monkeypatch.setattr(setup, "log_as_json", lambda: None)
    monkeypatch.chdir(tmp_path)

    def of(**settings):
        for name, value in settings.items():
            monkeypatch.setenv(f"GRIDFRONT_{name.upper()}", value)
        with pytest.raises(click.ClickException) as refused:
            setup.prepare_database(setup.load_settings(None))
        return refused.value.message

    return of


@pytest.mark.parametrize(
    ("name", "url", "cause"),
    [
        ("database_url", "postgresql://u:secret@127.0.0.1/d?pgbouncer=true", '"pgbouncer"'),
        ("database_url", "postgresql://u:secret@127.0.0.1/d?connect_timeout=soon", "connect_timeout"),
        ("database_url", "postgresql://u:secret@127.0.0.1:port/d", "must be postgresql://"),
        ("database_url", "postgresql://u:secret@/d?host=127.0.0.1&port=x", "must be postgresql://"),
        ("database_url", "postgresql://u:a@secret@127.0.0.1/d", "%40"),
        ("database_url", "sqlite:///notes.txt", "not a database"),
        ("broker_url", "redis://:secret@127.0.0.1:port/0", "BROKER_URL"),
        ("broker_url", "redis://:secret@127.0.0.1/first", "BROKER_URL"),
        ("broker_url", "redis://:secret@127.0.0.1/0?colour=red", "BROKER_URL"),
        ("broker_url", "rediss://:secret@127.0.0.1/0?ssl_cert_reqs=no", "BROKER_URL"),
    ],
)
def test_a_bad_url_gives_one_line_without_the_password(refusal, tmp_path, name, url, cause):
    (tmp_path / "notes.txt").write_text("These are some notes. " * 20)
    message = refusal(**{name: url})
    assert (cause in message, "\n" in message, "secret" in message) == (True, False, False), message


def test_an_old_sqlite_is_named(refusal, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.34.1")
    assert "has SQLite 3.34.1, and Gridfront needs 3.35" in refusal()


class TlsRedis(Redis):
    """Its certificate is self-signed, and is for 127.0.0.1 only."""

    def __init__(self):
        openssl = program("openssl", "OpenSSL")
        super().__init__()
        make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
        names = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        subprocess.run(
            [openssl, *f"{make} {names}".split()], cwd=self.folder, check=True, capture_output=True
        )

    def command(self):
        tls = "--tls-cert-file cert.pem --tls-key-file key.pem --tls-auth-clients no"
        return [self.program, *f"--port 0 --tls-port {self.port} --bind 127.0.0.1 {tls}".split()]


@pytest.fixture(scope="module")
def tls_redis():
    with TlsRedis() as server:
        yield server


@pytest.mark.parametrize(
    ("host", "query", "accepted"),
    [
        ("127.0.0.1", "", False),
        ("127.0.0.1", "?ssl_ca_certs={}", True),
        ("localhost", "?ssl_ca_certs={}", False),
        ("localhost", "?ssl_ca_certs={}&ssl_check_hostname=false", True),
        ("localhost", "?ssl_cert_reqs=none", True),
    ],
)
def test_a_certificate_is_verified_unless_the_url_says_otherwise(tls_redis, host, query, accepted):
    queue = BrokerQueue(f"rediss://{host}:{tls_redis.port}/0{query.format(tls_redis.folder / 'cert.pem')}")
    outcome = queue.backlog(), "certificate verify failed" in queue.last_failure
    queue.close()
    pools.reset()  # kombu shares connections between URLs that differ only in their TLS options
    assert outcome == ((0, False) if accepted else (None, True))


def test_a_workers_check_names_a_refused_certificate(tls_redis, tmp_path):
    settings = Settings(data_dir=tmp_path)
    setup.prepare_database(settings)
    with pytest.raises(click.ClickException, match="certificate verify failed") as refused:
        setup.check_connections(settings, f"rediss://:secret@127.0.0.1:{tls_redis.port}/0")
    pools.reset()
    assert "secret" not in refused.value.message
