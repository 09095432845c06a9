"""A throwaway PostgreSQL server, with the settings that the sizing guide recommends."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

SETTINGS = {"shared_buffers": "2GB", "max_wal_size": "8GB", "maintenance_work_mem": "512MB"}


def _run(program: str, *arguments: str, folder: str) -> None:
    path = max(Path("/usr/lib/postgresql").glob(f"*/bin/{program}"), default=None) or shutil.which(program)
    if not path:
        sys.exit("PostgreSQL's server is not installed. To leave it out, add --database=SQLite.")
    subprocess.run([path, "-D", folder, *arguments], user=_server_user(), cwd=folder, capture_output=True, check=True)


def _server_user() -> str | None:
    """PostgreSQL refuses to run as root."""
    return "postgres" if os.geteuid() == 0 else None


@contextmanager
def postgres_server(*, port: int) -> Iterator[str]:
    """Start a server, and give its address without the name of a database."""
    with TemporaryDirectory(prefix="meterbook-bench-") as folder:
        user = _server_user()
        if user:
            shutil.chown(folder, user)
        _run("initdb", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--locale=C.UTF-8", folder=folder)
        settings = " ".join(f"-c {name}={value}" for name, value in SETTINGS.items())
        options = f"-p {port} -h 127.0.0.1 -k {folder} {settings}"
        _run("pg_ctl", "start", "--wait", "--log=server.log", f"--options={options}", folder=folder)
        try:
            yield f"postgres://postgres@127.0.0.1:{port}"
        finally:
            _run("pg_ctl", "stop", "--wait", "--mode=immediate", folder=folder)
