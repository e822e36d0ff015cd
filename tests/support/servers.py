"""Throwaway Postgres and Redis servers on loopback, so that tests may stop and break them."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from pathlib import Path
from urllib.parse import urlsplit

import psycopg


class MissingPartError(Exception):
    pass


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, what, seconds=60):
    """The limit only keeps a broken run from hanging."""
    give_up_at = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > give_up_at:
            raise TimeoutError(f"Gave up waiting until {what}")
        time.sleep(0.03)
    return result


def program(name, package):
    folders = [
        os.environ["PATH"],
        "/usr/sbin",
        *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"))[::-1]),
    ]
    if found := shutil.which(name, path=os.pathsep.join(folders)):
        return found
    raise MissingPartError(f"{name} was not found: install {package} to run this test")


def accepts_connections(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server:
    stop_signal = signal.SIGTERM
    user = None

    def __init__(self):
        self.port, self.process = free_port(), None
        self.folder = Path(tempfile.mkdtemp(prefix="gridfront-test-"))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def ready(self):
        return accepts_connections(self.port)

    def start(self):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.process = subprocess.Popen(self.command(), cwd=self.folder, user=self.user, **quiet)
        wait_until(self.ready, f"{type(self).__name__} answers")

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGCONT)
            self.process.send_signal(self.stop_signal)
            self.process.wait()


class Redis(Server):
    def __init__(self, arguments=("--save", "", "--appendonly", "no")):
        self.program, self.arguments = program("redis-server", "Redis"), arguments
        super().__init__()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def command(self):
        return [self.program, *self.arguments, "--port", str(self.port), "--bind", "127.0.0.1"]


class PgBouncer(Server):
    """In transaction mode, with one server connection that all its clients share."""

    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root

    def __init__(self, database_url):
        self.program, behind = program("pgbouncer", "PgBouncer"), urlsplit(database_url)
        super().__init__()
        self.url = database_url.replace(f":{behind.port}/", f":{self.port}/")
        (self.folder / "users").write_text(f'"{behind.username}" "{behind.password}"\n')
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={behind.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\ndefault_pool_size = 1\n"
        )
        if self.user:
            for path in (self.folder, *self.folder.iterdir()):
                shutil.chown(path, self.user)

    def command(self):
        return [self.program, "pgbouncer.ini"]


class Postgres(Server):
    stop_signal = signal.SIGINT  # a fast shutdown, which drops its clients
    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root

    def __init__(self, durable=False, password="a0test0password"):
        self.programs, self.durable = Path(program("initdb", "PostgreSQL")).resolve().parent, durable
        super().__init__()
        (self.folder / "password").write_text(password)
        if self.user:
            for path in (self.folder, self.folder / "password"):
                shutil.chown(path, self.user)
        options = [
            "--username=gridfront",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "--no-sync",
            "--no-locale",
        ]
        initialise = [self.programs / "initdb", "--pgdata=data", "--encoding=UTF8", *options]
        subprocess.run(initialise, cwd=self.folder, user=self.user, check=True, capture_output=True)
        self.address = f"postgresql://gridfront:{password}@127.0.0.1:{self.port}"

    def command(self):
        settings = ["--listen_addresses=127.0.0.1", "--unix_socket_directories=", f"--fsync={self.durable}"]
        return [self.programs / "postgres", "-D", "data", "-p", str(self.port), *settings]

    def ready(self):
        try:
            psycopg.connect(f"{self.address}/postgres").close()
        except psycopg.OperationalError:
            return False
        return True

    def new_database(self, name=None):
        name = name or f"test_{uuid.uuid4().hex}"
        with psycopg.connect(f"{self.address}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{self.address}/{name}"
