"""A throwaway installation, driven through its commands as an operator would."""

import atexit
import json
import os
import resource
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from enum import StrEnum
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, NamedTuple
from uuid import uuid4

import psycopg

from benchmarks.postgres import postgres_server

ROOT = Path(__file__).parents[1]
# Towns take minutes to build, so they are kept here between runs.
BENCH_FOLDER = Path(os.environ.get("BENCH_FOLDER", ROOT / "build" / "bench"))
BYTES_USED_SQL = """
    SELECT (page_count - freelist_count) * page_size
    FROM pragma_page_count, pragma_freelist_count, pragma_page_size
"""


class Database(StrEnum):
    SQLITE = "SQLite"
    POSTGRESQL = "PostgreSQL"


class Cost(NamedTuple):
    """What a process took from start to exit, and what it printed."""

    seconds: float
    megabytes: int
    output: str


def peak_megabytes(usage: resource.struct_rusage) -> int:
    # macOS counts bytes, and Linux counts kilobytes.
    units_a_megabyte = 1024 * 1024 if sys.platform == "darwin" else 1024
    return usage.ru_maxrss // units_a_megabyte


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Installation:
    def __init__(self, home: Path, *, code: Path = ROOT, database_url: str = "") -> None:
        self.home = home
        self.code = code
        self.database_url = database_url
        self.environment = os.environ | {
            "METERBOOK_HOME": str(home),
            "DATABASE_URL": database_url,
            "REDIS_URL": "",
            "DJANGO_SETTINGS_MODULE": "config.settings",
            "METERBOOK_LOG_LEVEL": "WARNING",
            "OPENBLAS_NUM_THREADS": "1",
        }

    def bytes_stored(self) -> int:
        if self.database_url:
            with psycopg.connect(self.database_url) as server:
                return int(server.execute("SELECT pg_database_size(current_database())").fetchall()[0][0])
        with closing(sqlite3.connect(self.home / "meterbook.sqlite3")) as database:
            return int(database.execute(BYTES_USED_SQL).fetchone()[0])

    def command(self, *arguments: object) -> Cost:
        """Run a management command."""
        return self._run_python("manage.py", *arguments, "--verbosity=0")

    def call(self, function_name: str, **arguments: object) -> Any:
        """Call a function such as `inside.sign_in` in a process of its own, and return its result."""
        cost = self._run_python("-m", "benchmarks.call_inside", function_name, json.dumps(arguments))
        return json.loads(cost.output)

    def _run_python(self, *arguments: object) -> Cost:
        command = [sys.executable, *map(str, arguments)]
        with TemporaryFile("w+") as output:
            began = time.perf_counter()
            process = subprocess.Popen(command, env=self.environment, cwd=self.code, stdout=output)
            # Unlike Popen.wait, wait4 tells how much memory the process used.
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - began
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                sys.exit(f"{arguments} failed.")
            output.seek(0)
            return Cost(seconds=seconds, megabytes=peak_megabytes(usage), output=output.read())

    @contextmanager
    def running(self, *command: object) -> Iterator[subprocess.Popen[bytes]]:
        """Start a process, and end it and its children afterward."""
        process = subprocess.Popen(
            [str(word) for word in command],
            env=self.environment,
            cwd=self.code,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    @contextmanager
    def listening(self, *command: object) -> Iterator[int]:
        """Start a server with --port, and give the port once it answers."""
        port = free_port()
        with self.running(*command, "--port", port) as process:
            while not is_listening(port):
                if process.poll() is not None:
                    sys.exit(f"{command} stopped.")
                time.sleep(0.1)
            yield port

    @contextmanager
    def workers(self, *, count: int) -> Iterator[None]:
        """Start a broker and some Celery workers, and give this installation's work to them."""
        if not shutil.which("redis-server"):
            sys.exit("The workers' benchmarks need redis-server.")
        with ExitStack() as processes:
            port = processes.enter_context(self.listening("redis-server", "--bind", "127.0.0.1", "--save", ""))
            self.environment["REDIS_URL"] = f"redis://127.0.0.1:{port}/0"
            processes.callback(self.environment.update, REDIS_URL="")
            celery = (sys.executable, "-m", "celery", "--app=config")
            for number in range(count):
                worker = self.running(*celery, "worker", "--concurrency=1", f"--hostname=worker{number}")
                processes.enter_context(worker)
            self.call("inside.wait_for_workers", worker_count=count)
            yield

    @contextmanager
    def copied(self) -> Iterator["Installation"]:
        """Give a copy of this installation, with a database of its own."""
        with TemporaryDirectory(dir=BENCH_FOLDER) as folder, ExitStack() as databases:
            shutil.copytree(self.home, folder, dirs_exist_ok=True)
            database_url = databases.enter_context(_copy_of_database(self.database_url)) if self.database_url else ""
            os.sync()  # Otherwise the copy would be written to disk during the measurement.
            yield Installation(Path(folder), code=self.code, database_url=database_url)


@contextmanager
def _copy_of_database(database_url: str) -> Iterator[str]:
    server_url, _, name = database_url.rpartition("/")
    copy_name = f"copy_{uuid4().hex}"
    with psycopg.connect(f"{server_url}/template1", autocommit=True) as server:
        server.execute(f"CREATE DATABASE {copy_name} TEMPLATE {name} STRATEGY FILE_COPY")
        yield f"{server_url}/{copy_name}"
        server.execute(f"DROP DATABASE {copy_name} WITH (FORCE)")


@cache
def _empty_postgres_url() -> str:
    """Return a database of empty tables, on a server that runs until the benchmarks end."""
    until_exit = ExitStack()
    atexit.register(until_exit.close)
    server_url = until_exit.enter_context(postgres_server(port=free_port()))
    database_url = f"{server_url}/postgres"
    with TemporaryDirectory(dir=BENCH_FOLDER) as folder:
        Installation(Path(folder), database_url=database_url).command("migrate")
    return database_url


@cache
def _empty_sqlite_folder(code: Path) -> Path:
    """Return an installation of empty tables. It is kept between runs, because a first migrate is slow."""
    folder = BENCH_FOLDER / ("empty" if code == ROOT else f"empty-{code.name}")
    Installation(folder, code=code).command("migrate")
    return folder


@contextmanager
def temporary_installation(
    *, copy_of: Path | None = None, database: Database = Database.SQLITE, code: Path = ROOT
) -> Iterator[Installation]:
    """Give an installation whose tables are up to date. It is empty, unless it is a copy of one on SQLite."""
    BENCH_FOLDER.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=BENCH_FOLDER) as folder, ExitStack() as databases:
        database_url = ""
        if database is Database.POSTGRESQL:
            database_url = databases.enter_context(_copy_of_database(_empty_postgres_url()))
        else:
            shutil.copytree(copy_of or _empty_sqlite_folder(code), folder, dirs_exist_ok=True)
        site = Installation(Path(folder), code=code, database_url=database_url)
        if copy_of:
            site.command("migrate")
        os.sync()
        yield site
