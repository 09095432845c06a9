"""A throwaway installation, driven through its commands as an operator would."""

import json
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
KEPT = Path(os.environ.get("BENCH_FOLDER", ROOT / "build" / "bench"))  # towns, which take minutes to build


class Cost(NamedTuple):
    seconds: float
    megabytes: int
    printed: str


class Installation:
    def __init__(self, home: Path) -> None:
        self.home = home
        self.env = os.environ | {
            "METERBOOK_HOME": str(home),
            "DATABASE_URL": "",
            "REDIS_URL": "",
            "DJANGO_SETTINGS_MODULE": "config.settings",
            "METERBOOK_LOG_LEVEL": "WARNING",
            "OPENBLAS_NUM_THREADS": "1",
        }

    def python(self, *words: object) -> Cost:
        """Run a process to its end, and return its time from start to exit and its peak memory."""
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *map(str, words)], env=self.env, cwd=ROOT, stdout=subprocess.PIPE, text=True
        )
        with process.stdout or sys.exit() as output:
            printed = output.read()
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if status:
            sys.exit(f"{words} failed.")
        return Cost(time.perf_counter() - began, used.ru_maxrss >> (20 if sys.platform == "darwin" else 10), printed)

    def bytes_stored(self) -> int:
        with closing(sqlite3.connect(self.home / "meterbook.sqlite3")) as database:
            used = "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count"
            return int(database.execute(f"{used}, pragma_page_size").fetchone()[0])

    def command(self, *words: object) -> Cost:
        return self.python("manage.py", *words, "-v0")

    def call(self, function: str, *arguments: object) -> Any:
        """Call a function of benchmarks.inside in a process of its own, and return its result."""
        script = "import django, json; django.setup(); from benchmarks import inside; "
        return json.loads(self.python("-c", f"{script}print(json.dumps(inside.{function}(*{arguments!r})))").printed)

    @contextmanager
    def running(self, *words: object) -> Iterator[subprocess.Popen[bytes]]:
        process = subprocess.Popen(
            list(map(str, words)), env=self.env, cwd=ROOT, stdout=subprocess.DEVNULL, start_new_session=True
        )
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    @contextmanager
    def listening(self, *words: object) -> Iterator[int]:
        """Start a server with --port, and give the port once it answers."""
        with socket.create_server(("127.0.0.1", 0)) as listener:
            port = listener.getsockname()[1]
        with self.running(*words, "--port", port) as process, socket.socket() as probe:
            while probe.connect_ex(("127.0.0.1", port)):
                if process.poll() is not None:
                    sys.exit(f"{words} stopped.")
                time.sleep(0.1)
            probe.close()
            yield port


@contextmanager
def scratch(like: Path | None = None) -> Iterator[Installation]:
    """Give an installation that is up to date: a copy of another, or else an empty one."""
    KEPT.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=KEPT) as folder:
        if like:
            Installation(like).command("migrate")
            shutil.copytree(like, folder, dirs_exist_ok=True)
            os.sync()  # or the copy would be written out while we measure
        site = Installation(Path(folder))
        site.command("migrate")
        yield site
