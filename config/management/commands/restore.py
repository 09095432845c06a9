from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common import commands
from config.backup.restoring import checked, restore


class Command(commands.Command):
    help = "Check a backup, and restore it into an installation that holds no data."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--check", action="store_true", help="check the file, and restore nothing")
        parser.add_argument("file", type=Path)

    def run(self, **options: Any) -> None:
        with self.progress() as progress:
            manifest = (checked if options["check"] else restore)(Path(options["file"]), progress)
        rows, done = sum(t.rows for t in manifest.tables.values()), "is whole" if options["check"] else "is restored"
        self.stdout.write(f"The backup of {manifest.made_at:%Y-%m-%d %H:%M} UTC {done}: {rows:,} rows.")
