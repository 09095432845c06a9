from typing import Any

from django.core.management import call_command
from django.core.management.base import CommandParser
from django.db import connection

from common import commands
from common.errors import Refusal
from config.server import check_free, serve
from config.setup.operations import is_new, setup_code
from config.site_address import use_port
from config.status.machines import require_same_keys


class Command(commands.Command):
    help = "Serve the site and do its background work. An empty database is set up first."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument(
            "--host", default="127.0.0.1", help="the address to listen on; by default, this machine only"
        )
        parser.add_argument("--processes", type=int, default=2, metavar="N", help="web processes, of 8 threads each")
        parser.add_argument("--no-background", action="store_true", help="leave background work to Celery beat")

    def run(self, **options: Any) -> None:
        if not 1 <= options["processes"] <= 64:
            raise Refusal("--processes must be from 1 to 64.")
        check_free(options["host"], options["port"])
        if not connection.introspection.table_names():
            self.note("Creating the database.")
            call_command("migrate", verbosity=0)
        commands.require_migrated()
        require_same_keys()
        use_port(options["port"])
        address = f"http://{options['host']}:{options['port']}/"
        self.stdout.write(f"Serving at {address} until you press Ctrl+C.")
        if is_new():
            self.stdout.write(f"Nobody can sign in yet. Open {address}setup/ and give it the code {setup_code()}")
        self.stdout.flush()
        serve(
            host=options["host"],
            port=options["port"],
            processes=options["processes"],
            background=not options["no_background"],
        )
