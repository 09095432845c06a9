"""The base of every command: results on standard output, progress and refusals on standard error."""

import csv
import gc
import json
import sys
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import TextIOWrapper
from typing import Any, ClassVar, NoReturn, TypeVar

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import Error, connection
from django.db.migrations.loader import MigrationLoader

from common.db.migrations import has_exactly_our_migrations, has_unapplied_migrations, has_unknown_migrations
from common.db.outages import is_out_of_space
from common.errors import Refusal
from common.files.encoding import ENCODINGS, encoding_label, encoding_named
from common.files.table_writer import as_text
from common.progress import Progress, quietly

T = TypeVar("T")

ACCENTED_CELLS_SHOWN = 3


def argument(parse: Callable[[str], T]) -> Callable[[str], T]:
    """Make an argument type that shows the parser's own refusal."""

    def checked(text: str) -> T:
        try:
            return parse(text)
        except Refusal as refusal:
            raise ArgumentTypeError(str(refusal)) from None

    return checked


class Command(BaseCommand):
    requires_system_checks = ()
    needs_database = True
    verbosity = 1
    # Pages show the same messages, so those name no flag. This gives the flag or key that does what a phrase advises.
    typed_as: ClassVar[Mapping[str, str]] = {}

    def run(self, **options: Any) -> None:
        raise NotImplementedError

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)

        def refuse(message: str) -> NoReturn:
            if not parser.called_from_command_line:
                raise CommandError(message)
            parser.exit(1, f"{parser.prog}: {message}\nRun it with --help to see what it takes.\n")

        vars(parser)["error"] = refuse  # argparse would exit with 2
        return parser

    def run_from_argv(self, argv: list[str]) -> None:
        # Bulk work makes many short-lived objects, and the collector would keep walking all of Django for them.
        gc.freeze()
        gc.set_threshold(20_000)
        super().run_from_argv(argv)

    def handle(self, *args: Any, **options: Any) -> None:
        self.verbosity = options["verbosity"]
        try:
            if self.needs_database:
                require_migrated()
            self.run(**options)
        except Refusal as refusal:
            raise CommandError(self.with_what_to_type(str(refusal))) from refusal
        except BrokenPipeError:
            sys.exit(1)
        except (OSError, Error) as error:
            if is_out_of_space(error):
                cause = error.strerror if isinstance(error, OSError) else error
                raise CommandError(
                    f"The disk is full, or cannot be written ({cause}). "
                    "Nothing is half done. Make room, and run this again."
                ) from error
            if isinstance(error, OSError):
                raise CommandError(f"{error.filename or 'The system'}: {error.strerror or error}") from error
            raise CommandError(f"The database refused: {str(error).strip()}") from error

    def with_what_to_type(self, message: str) -> str:
        for phrase, typed in self.typed_as.items():
            message = message.replace(phrase, f"{phrase} ({typed})")
        return message

    def note(self, message: str) -> None:
        if self.verbosity:
            self.stderr.write(self.with_what_to_type(message), style_func=str)

    def warn(self, warnings: Sequence[str]) -> None:
        """Stand in for an operation's `confirm`: a command never prompts, so it warns and goes on."""
        for warning in warnings:
            self.stderr.write(f"Warning: {warning}", style_func=self.style.WARNING)

    def write_json(self, data: object) -> None:
        self.stdout.write(json.dumps(data, indent=2))

    def write_json_list(self, items: Iterable[object]) -> None:
        """Write a list of any length, one item a line."""
        opening = "["
        for item in items:
            self.stdout.write(f"{opening}\n{json.dumps(item)}", ending="")
            opening = ","
        self.stdout.write("[]" if opening == "[" else "\n]")

    def write_csv(self, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        writer = csv.writer(self.stdout, lineterminator="\n")
        writer.writerow(headings)
        writer.writerows(map(as_text, row) for row in rows)

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        if not self.verbosity:
            yield quietly
            return
        from common.progress_bars import progress_bars  # noqa: PLC0415 - most commands draw none, and start sooner

        with progress_bars() as report:
            yield report


def require_migrated() -> None:
    if has_exactly_our_migrations():
        return
    loader = MigrationLoader(connection)
    if has_unapplied_migrations(loader):
        raise Refusal("The database is not set up for this version. Run the migrate command first.")
    if has_unknown_migrations(loader):
        raise Refusal("A later version of Meterbook has upgraded this database. Install that version again.")


class TextFileCommand(Command):
    """A command that reads a text file."""

    typed_as: ClassVar[Mapping[str, str]] = {"choose another encoding": "--encoding"}

    def run_from_argv(self, argv: list[str]) -> None:
        # A report quotes its file. A terminal that lacks one of those characters must not cut the report short.
        if isinstance(sys.stdout, TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        super().run_from_argv(argv)

    def add_encoding_argument(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--encoding",
            metavar="E",
            type=argument(encoding_named),
            help=f"the file's encoding, such as {', '.join(ENCODINGS)}; by default it is detected",
        )

    def note_encoding(self, file_name: str, encoding: str, *, accented: Sequence[str] = ()) -> None:
        """Say how a file was read, with a few of its accented names by which to judge that."""
        if not encoding:
            self.note(f"{file_name} was read in the encoding that it declares.")
            return
        self.note(f"{file_name} was read as {encoding_label(encoding)}.")
        if accented:
            examples = "; ".join(accented[:ACCENTED_CELLS_SHOWN])
            self.note(f"If these look wrong, import it again with --encoding: {examples}")
