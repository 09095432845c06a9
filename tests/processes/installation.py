"""An installation with a folder, a database and processes of its own."""

import gzip
import os
import pickle
import resource
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from functools import partial
from urllib.parse import urlsplit
from uuid import uuid4

import psycopg
import requests

from tests.postgres import free_port
from tests.processes.bucket import Bucket
from tests.processes.scripts import commands, crash, users
from tests.processes.system import ROOT, find_program, is_listening, running, wait_until
from tests.releases.shown import BANK_KEY
from tests.town import Town

POSTGRES = os.environ.get("TEST_DATABASE_URL", "")
SQLITE = ""  # An empty DATABASE_URL means SQLite.
FIRST_RELEASE = ROOT / "tests" / "releases" / "0.1"
PASSWORD = "a password for tests"
TIMEOUT_SECONDS = 300


def run_sql_on_postgres(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else []


def new_database(cleanup, copy_of=None):
    """Create a PostgreSQL database that is dropped by `cleanup`, and return its URL."""
    name = f"meterbook_{uuid4().hex}"
    template = urlsplit(copy_of).path.removeprefix("/") if copy_of else "template0"
    run_sql_on_postgres(POSTGRES, f"CREATE DATABASE {name} TEMPLATE {template}")
    cleanup.callback(run_sql_on_postgres, POSTGRES, f"DROP DATABASE {name} WITH (FORCE)")
    return urlsplit(POSTGRES)._replace(path=name).geturl()


def assert_refused(finished, cause):
    """Check that a command failed as it should: with status 1, and a message in place of a traceback."""
    assert finished.returncode == 1
    assert cause in finished.stderr
    assert "Traceback" not in finished.stderr


class Site(Town):
    """A town whose commands each run in a real process. Only the methods of `Town` that use commands work here.

    `cleanup` is an ExitStack, which stops the processes and drops the database when the test ends. Without a
    `database` URL, the site gets an empty database of the kind that the tests are running on.
    """

    def __init__(self, folder, cleanup, database=None):
        folder.mkdir(exist_ok=True)
        if database is None:
            database = new_database(cleanup) if POSTGRES else SQLITE
        self.code = "rmu"
        self.folder = folder
        self.home_folder = folder / "home"
        self.cleanup = cleanup
        self.cwd = ROOT
        self.program = [sys.executable, "manage.py"]
        self.env = os.environ | {
            "DJANGO_SETTINGS_MODULE": "tests.processes.settings",
            "DATABASE_URL": database,
            "METERBOOK_HOME": str(self.home_folder),
            "TMPDIR": str(folder),
        }
        self.url = None
        self.script_log = ""  # What the last `call` wrote to standard error.
        self._redis_port = None
        self._postponed_calls = None

    def beside(self, name, database=None):
        """Return another installation, which is empty."""
        return Site(self.folder / name, self.cleanup, database=database)

    def another_machine(self, name):
        """Return this same installation as a machine that has a home folder of its own."""
        machine = Site(self.folder / name, self.cleanup, database=SQLITE)
        machine.env = self.env | {
            "DATABASE_URL": self.env["DATABASE_URL"] or f"sqlite:///{self.home_folder / 'meterbook.sqlite3'}",
            "METERBOOK_HOME": str(machine.home_folder),
        }
        return machine

    def copy_to(self, folder, cleanup):
        """Return an installation with a copy of this one's files, database and bank key."""
        original_database = self.env["DATABASE_URL"]
        database = new_database(cleanup, copy_of=original_database) if original_database else SQLITE
        copy = Site(folder, cleanup, database=database)
        shutil.copytree(self.home_folder, copy.home_folder)
        if "METERBOOK_BANK_KEY" in self.env:
            copy.env["METERBOOK_BANK_KEY"] = self.env["METERBOOK_BANK_KEY"]
        return copy

    def use_real_settings(self):
        del self.env["DJANGO_SETTINGS_MODULE"]

    def use_database_of(self, release):
        """Put a release's SQLite database in place, as that release left it."""
        self.env["DATABASE_URL"] = SQLITE
        self.env["METERBOOK_BANK_KEY"] = BANK_KEY
        self.home_folder.mkdir(exist_ok=True)
        database = gzip.decompress((release / "meterbook.sqlite3.gz").read_bytes())
        (self.home_folder / "meterbook.sqlite3").write_bytes(database)

    # The database

    def sql(self, statement):
        if self.env["DATABASE_URL"]:
            return run_sql_on_postgres(self.env["DATABASE_URL"], statement)
        path = self.home_folder / "meterbook.sqlite3"
        with closing(sqlite3.connect(path, timeout=60)) as connection, connection:
            return connection.execute(statement).fetchall()

    def count(self, table, where="true"):
        [(row_count,)] = self.sql(f"SELECT count(*) FROM {table} WHERE {where}")
        return row_count

    # Commands

    def attempt(self, *words, **options):
        """Run a command that may fail, and return the finished process."""
        return subprocess.run(
            [*self.program, *map(str, words)],
            env=options.pop("env", self.env),
            cwd=self.cwd,
            capture_output=True,
            text=True,
            timeout=TIMEOUT_SECONDS,
            **options,
        )

    def attempt_on_full_disk(self, *words, room_bytes):
        """Run a command while the system refuses to let any file grow past a size."""
        limit_file_size = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (room_bytes, room_bytes))
        # Python would leave its cached bytecode cut short, and later tests could not import it.
        env = self.env | {"PYTHONDONTWRITEBYTECODE": "1"}
        return self.attempt(*words, env=env, preexec_fn=limit_file_size)

    def command(self, *words):
        """Run a command that must succeed, and return its output."""
        if self._postponed_calls is not None:
            return self.call(commands.run_command, *words)
        finished = self.attempt(*words)
        assert finished.returncode == 0, finished.stderr
        return finished.stdout

    def run(self, name, *words):
        return self.command(name, "--utility", self.code, *words)

    def configure(self, **settings):
        self.run("configure", *(f"{key}={value}" for key, value in settings.items()))

    # Scripts

    def call(self, function, *arguments, **keywords):
        """Call a function from `scripts/` in a process of this installation, and return its result."""
        call = partial(function, *arguments, **keywords)
        if self._postponed_calls is not None:
            self._postponed_calls.append(call)
            return None
        finished = subprocess.run(
            [sys.executable, "-m", "tests.processes.scripts"],
            input=pickle.dumps(call),
            env={"DJANGO_SETTINGS_MODULE": "config.settings"} | self.env,
            cwd=ROOT,
            capture_output=True,
            timeout=TIMEOUT_SECONDS,
        )
        self.script_log = finished.stderr.decode()
        assert finished.returncode == 0, self.script_log
        return pickle.loads(finished.stdout)

    @contextmanager
    def one_process(self):
        """Save up a block's commands and calls, and run them in one process at its end. They return nothing.

        Starting a process takes longer than most commands do, so tests build their data this way.
        """
        calls = []
        self._postponed_calls = calls
        try:
            yield
        finally:
            self._postponed_calls = None
        self.call(commands.call_each, calls)

    def add_users(self, *, staff=None, customers=None, others=()):
        """Add users by mailbox, as in `staff={"boss": "superintendent"}, customers={"home": "1"}`."""
        self.call(
            users.add_users,
            utility_code=self.code,
            password=PASSWORD,
            staff=staff or {},
            customers=customers or {},
            others=others,
        )

    def kill_at_every_step(self, name, *words):
        """Kill one of this utility's commands at each of its steps in turn, and return how many there were."""
        return self.call(crash.kill_at_every_step, commands.run_command, name, "--utility", self.code, *words)

    # Processes that keep running

    def start_program(self, *words, **options):
        return self.cleanup.enter_context(running(words, env=self.env, cwd=self.cwd, **options))

    def start_command(self, *words, **options):
        return self.start_program(*self.program, *words, **options)

    def start_worker(self, *flags):
        celery = [sys.executable, "-m", "celery", "--app=config"]
        options = ["--concurrency=1", f"--hostname={uuid4()}", "--without-mingle", "--without-gossip"]
        return self.start_program(*celery, "worker", *options, *flags)

    def serve(self, **options):
        port = free_port()
        server = self.start_command("serve", "--port", port, **options)
        wait_until(lambda: is_listening(port))
        self.url = f"http://127.0.0.1:{port}"
        return server

    def start_redis(self):
        """Start an empty Redis. If it is started again, it has the same address."""
        port = self._redis_port or free_port()
        self._redis_port = port
        options = ["--port", port, "--bind", "127.0.0.1", "--save", "", "--dir", self.folder]
        server = self.start_program(find_program("redis-server", "valkey-server"), *options)
        wait_until(lambda: is_listening(port))
        self.env["REDIS_URL"] = f"redis://127.0.0.1:{port}/0"
        return server

    def start_bucket(self):
        """Start an S3 server, and store this installation's files there."""
        bucket = Bucket(self.folder / "s3", self.cleanup)
        self.env |= bucket.environment
        return bucket

    def health(self):
        """Return the HTTP status and the answer of /health."""
        answer = requests.get(f"{self.url}/health", timeout=60)
        return answer.status_code, answer.json()

    def signed_in(self, mailbox):
        """Return a session of the running server, for a user from `add_users`."""
        session = requests.Session()
        login_url = f"{self.url}/accounts/login/"
        session.get(login_url)
        form = {"login": f"{mailbox}@example.org", "password": PASSWORD}
        session.post(login_url, form | {"csrfmiddlewaretoken": session.cookies["csrftoken"]}, allow_redirects=False)
        return session

    def wait_for_end_or_lock(self, process):
        """Wait until a process has ended or, on PostgreSQL, is waiting for a lock."""

        def has_ended_or_is_blocked():
            if process.poll() is not None:
                return True
            is_blocked = "wait_event_type = 'Lock' AND datname = current_database()"
            return POSTGRES and self.count("pg_stat_activity", where=is_blocked)

        wait_until(has_ended_or_is_blocked)

    # Pauses. These need the settings in `faulty/`.

    def pause_after(self, function_name, *, call_number):
        """Make the first process that finishes this call of a function stop there until `resume`."""
        self.env["PAUSE_AFTER"] = f"{function_name}:{call_number}"

    def wait_for_pause(self):
        """Wait for a process to pause, and return its id."""
        mark = self.folder / "paused"
        wait_until(lambda: mark.exists() and mark.read_text())
        return int(mark.read_text())

    def resume(self):
        (self.folder / "resume").touch()
