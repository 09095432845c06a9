from typing import Any

from django.core.management.base import CommandParser

from common import commands
from config.server import check_free, serve


class Command(commands.Command):
    help = "Serve the site and do its background work."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument(
            "--host", default="127.0.0.1", help="the address to listen on; by default, this machine only"
        )

    def run(self, **options: Any) -> None:
        check_free(options["host"], options["port"])
        self.stdout.write(f"Serving at http://{options['host']}:{options['port']}/ until you press Ctrl+C.")
        self.stdout.flush()
        serve(options["host"], options["port"])
