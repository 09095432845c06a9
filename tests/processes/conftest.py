"""Real installations, driven from outside: commands, a server, Redis, workers and a browser."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.town import Town

ROOT = Path(__file__).parents[2]
PASSWORD = "a password for tests"
QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"{names[0]} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.1)


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(words, **options):
    process = subprocess.Popen(list(map(str, words)), start_new_session=True, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


class Site(Town):
    """A town in an installation of its own."""

    def __init__(self, folder, stack):
        self.code, self.folder, self.stack, self.cwd = "rmu", folder, stack, ROOT
        self.program = [sys.executable, "manage.py"]
        unset = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "PYTHONDONTWRITEBYTECODE")
        self.env = {key: value for key, value in os.environ.items() if key not in unset}
        self.env |= {"METERBOOK_HOME": str(folder / "home"), "TMPDIR": str(folder)}

    def attempt(self, *words):
        return subprocess.run(
            [*self.program, *map(str, words)], env=self.env, cwd=self.cwd, capture_output=True, text=True, timeout=300
        )

    def command(self, *words):
        done = self.attempt(*words)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def run(self, name, *words):
        return self.command(name, "--utility", self.code, *words)

    def start(self, *words):
        return self.stack.enter_context(running(words, env=self.env, cwd=self.cwd))

    def add_users(self, **grants):
        """Add users by mailbox, each with a role or, given an account number, with portal access to it."""
        script = f"""
from accounts.operations.users import *
from common.access import OPERATOR
utility, why = Utility.objects.get(code={self.code!r}), dict(actor=OPERATOR, reason="Test")
for mailbox, grant in {json.dumps(grants)}.items():
    user = user_with_email(mailbox + "@example.org", password={PASSWORD!r}, **why)
    if grant.isdigit():
        grant_access(user=user, account=Account.objects.get(utility=utility, number=grant), **why)
    elif grant:
        grant_role(user=user, utility=utility, name=grant, **why)
"""
        self.command("shell", "--no-imports", "-c", f"exec({script!r}, {{}})")

    def serve(self):
        port = free_port()
        self.start(*self.program, "serve", "--port", port)
        wait_until(lambda: listening(port))
        self.url = f"http://127.0.0.1:{port}"

    def start_redis(self):
        port = free_port()
        self.start(
            program("redis-server", "valkey-server"),
            "--port",
            port,
            "--bind",
            "127.0.0.1",
            "--save",
            "",
            "--dir",
            self.folder,
        )
        wait_until(lambda: listening(port))
        self.env["REDIS_URL"] = f"redis://127.0.0.1:{port}/0"


@pytest.fixture
def bare_site(tmp_path):
    with ExitStack() as stack:
        yield Site(tmp_path, stack)


@pytest.fixture(scope="session")
def migrated(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("migrated"), None)
    site.command("migrate")
    return site.folder / "home"


@pytest.fixture
def site(bare_site, migrated):
    shutil.copytree(migrated, bare_site.folder / "home")
    return bare_site


@pytest.fixture
def page(site):
    """A browser page that fails its test on a console error, or on a request to another host."""
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium", "chromium-browser", "google-chrome"), args=QUIET_CHROMIUM
        )
        page = browser.new_page(viewport={"width": 1360, "height": 900})
        expect.set_options(timeout=60_000)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith((site.url, "data:")) or faults.append(request.url))
        yield page
        browser.close()
    assert faults == []


def sign_in(page, site, mailbox):
    page.context.clear_cookies()
    page.goto(site.url)
    page.get_by_label("Email").fill(f"{mailbox}@example.org")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
