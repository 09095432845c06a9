"""A throwaway PostgreSQL server. `python -m tests.postgres ARGS` runs pytest on one."""

import os
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Cluster:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"postgres://postgres@127.0.0.1:{self.port}/postgres"
        self.user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        if self.user:
            shutil.chown(folder, self.user)

    def run(self, name, *words):
        found = max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None) or shutil.which(name)
        if not found:
            sys.exit("PostgreSQL's server is not installed.")
        options = {"user": self.user, "cwd": self.folder, "stdout": subprocess.DEVNULL, "check": True}
        subprocess.run([found, "-D", self.folder, *words], **options)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder} -c fsync=off"
        self.run("pg_ctl", "start", "--wait", "--log", "server.log", "-o", options)

    def stop(self):
        self.run("pg_ctl", "stop", "--wait", "--mode", "immediate")


@contextmanager
def cluster():
    with TemporaryDirectory(prefix="meterbook-postgres-") as folder:
        server = Cluster(folder)
        server.run("initdb", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--locale=C.UTF-8", "--no-sync")
        server.start()
        try:
            yield server
        finally:
            server.stop()


if __name__ == "__main__":
    with cluster() as own:
        env = os.environ | {"TEST_DATABASE_URL": own.url}
        sys.exit(subprocess.run([sys.executable, "-m", "pytest", *sys.argv[1:]], env=env).returncode)
