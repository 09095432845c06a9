from typing import Any

from django.core.management.base import CommandParser
from django.db import transaction

from common import commands
from common.access import OPERATOR
from tariffs.bookfile import read_book
from tariffs.operations.loading import load_book


class Command(commands.Command):
    help = "Load rate books, creating each utility if needed. A second load changes nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("books", nargs="+", metavar="BOOK", help="the code of a bundled book, or a path")
        parser.add_argument("--replace", action="store_true", help="publish replacements for versions that differ")

    def run(self, **options: Any) -> None:
        books = [(name, read_book(name)) for name in options["books"]]
        with transaction.atomic():
            results = [
                f"{book.utility.name}. {load_book(book=book, name=name, actor=OPERATOR, replace=options['replace'])}."
                for name, book in books
            ]
        self.stdout.write("\n".join(results))
