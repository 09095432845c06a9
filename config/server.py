"""The site and its background work, on one machine."""

import socket
import threading
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.db import DatabaseError, connection, connections
from django.urls import get_resolver
from gunicorn.app.base import BaseApplication

from common.errors import Refusal
from config.background import keep_running, process_names


def _start_background_work(worker: object) -> None:
    for name in process_names():
        threading.Thread(target=keep_running, args=[name], daemon=True).start()


def _fold_in_the_log(server: object) -> None:
    """SQLite moves its log into the database's file when the last connection closes. Workers end with theirs open."""
    if connection.vendor == "sqlite":
        with suppress(DatabaseError):
            connection.ensure_connection()
            connection.close()


class _Server(BaseApplication):  # type: ignore[misc]
    def __init__(self, **options: object) -> None:
        self.options = options
        super().__init__()

    def load_config(self) -> None:
        for name, value in self.options.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def load(self) -> Any:
        from config.wsgi import application  # noqa: PLC0415 - which sets Django up again

        get_resolver().check()  # loads every page once, for all the processes
        connections.close_all()
        return application


def check_free(host: str, port: int) -> None:
    """Refuse a port that cannot be listened on, before any slow work is begun."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except (OSError, OverflowError) as error:
        raise Refusal(f"Port {port} on {host} cannot be used ({error}). Choose another with --port.") from None


def serve(host: str, port: int, processes: int, background: bool) -> None:
    options: dict[str, object] = {
        "bind": f"[{host}]:{port}" if ":" in host else f"{host}:{port}",
        "workers": processes,
        "threads": 8,
        "preload_app": True,
        "graceful_timeout": 5,
        "control_socket_disable": True,
        "on_exit": _fold_in_the_log,
        "logconfig_dict": settings.LOGGING,
    }
    if background:
        options["post_worker_init"] = _start_background_work
    _Server(**options).run()
