from typing import Any

from django.core.management.base import CommandParser

from common import commands
from config.backup.copying import copy_files


class Command(commands.Command):
    help = "Copy the stored files from the home folder to the bucket. It removes nothing, and is safe to repeat."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--to-home", action="store_true", help="copy from the bucket to the home folder instead")

    def run(self, **options: Any) -> None:
        with self.progress() as progress:
            copied = copy_files(to_home=options["to_home"], progress=progress)
        self.stdout.write(f"Files copied: {copied.new_count:,}. Already there: {copied.present_count:,}.")
