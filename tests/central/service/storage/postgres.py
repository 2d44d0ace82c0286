"""A PostgreSQL server of the tests' own, on loopback, that asks for a password."""

import os
import shutil
import signal
import socket
import subprocess
import time
import uuid
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from central.service.storage.database import PASSWORD_VARIABLE

PASSWORD = "p@ss/word-7f3a"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def find_programs():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


class Postgres:
    def __init__(self, programs, folder):
        self.port, self._programs, self._folder = free_port(), programs, folder
        # It refuses to run as root.
        self._as = {"cwd": folder, **({"user": "nobody"} if os.geteuid() == 0 else {})}
        (folder / "password").write_text(PASSWORD)
        if "user" in self._as:
            shutil.chown(folder, "nobody")
            shutil.chown(folder / "password", "nobody")
        options = [
            "-D",
            "data",
            "-U",
            "unripple",
            "-A",
            "scram-sha-256",
            "--pwfile=password",
            "-E",
            "UTF8",
            "-N",
        ]
        subprocess.run(
            [programs / "initdb", "--no-locale", *options], check=True, capture_output=True, **self._as
        )

    def start(self, durable=False):
        options = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", "", *["-F"] * (not durable)]
        self._process = subprocess.Popen(
            [self._programs / "postgres", *options], stderr=subprocess.DEVNULL, **self._as
        )
        ready = [self._programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port)]
        while subprocess.run(ready).returncode:
            assert self._process.poll() is None, "PostgreSQL did not start"
            time.sleep(0.05)

    def stop(self):
        self._process.send_signal(signal.SIGINT)
        self._process.wait()

    def new_database(self):
        import psycopg

        name, url = f"d{uuid.uuid4().hex}", f"postgresql://unripple@127.0.0.1:{self.port}/"
        with psycopg.connect(url + "postgres", password=PASSWORD, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return url + name


@pytest.fixture(scope="session")
def postgres():
    pytest.importorskip("psycopg")
    if not (programs := find_programs()):
        pytest.skip("PostgreSQL is not installed")
    with TemporaryDirectory() as folder:
        server = Postgres(programs, Path(folder))
        server.start()
        yield server
        server.stop()


@pytest.fixture
def postgres_url(postgres, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    return postgres.new_database()


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    return "" if request.param == "sqlite" else request.getfixturevalue("postgres_url")
