"""The site and its background work, on one machine."""

import logging
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

from django.db import connections
from gunicorn.app.base import BaseApplication

from billing.background import SWEEPS
from common.errors import Refusal
from config.daily import run_daily

logger = logging.getLogger(__name__)


def _forever(work: Callable[[], object], seconds: int = 1) -> None:
    while True:
        try:
            work()
        except Exception:
            logger.exception("Background work failed. It will be tried again.")
            connections.close_all()
            time.sleep(10)
        time.sleep(seconds)


def _start_background_work(worker: object) -> None:
    for work in SWEEPS:  # a thread each, so that none waits behind another
        threading.Thread(target=_forever, args=[work], daemon=True).start()
    threading.Thread(target=_forever, args=[run_daily, 3600], daemon=True).start()


class _Server(BaseApplication):  # type: ignore[misc]
    def __init__(self, bind: str) -> None:
        self.bind = bind
        super().__init__()

    def load_config(self) -> None:
        options = {
            "bind": self.bind,
            "threads": 8,
            "loglevel": "warning",
            "graceful_timeout": 5,
            "control_socket_disable": True,
            "post_worker_init": _start_background_work,
        }
        for name, value in options.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def load(self) -> Any:
        from config.wsgi import application  # noqa: PLC0415 - loaded in the worker, after the fork

        return application


def check_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, OverflowError) as error:
        raise Refusal(f"Port {port} on {host} cannot be used ({error}). Choose another with --port.") from None


def serve(host: str, port: int) -> None:
    connections.close_all()
    _Server(f"[{host}]:{port}" if ":" in host else f"{host}:{port}").run()
