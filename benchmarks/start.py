"""What costs the same in a town of any size, against the first release: a command's start, and the account page."""

import statistics
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.browsing import Visit, time_in_turn
from benchmarks.figure import Figure
from benchmarks.first_release import first_release_folder
from benchmarks.installation import ROOT, Installation, temporary_installation
from benchmarks.plain_town import first_release_town, town_billed_for_a_year

ACCOUNT_COUNT = 20
COMMAND_ROUNDS = 15
PAGE_ROUNDS = 50
# Both releases run this in their shell. It prints a session key and the id of a home's account.
SIGN_IN = """
from django.test import Client
from accounts.models import Account, User

client = Client()
client.force_login(User.objects.create_superuser("staff@example.org"))
print(client.session.session_key, Account.objects.get(number="0000001").pk)
"""


def _against_first_release(work: str, *, result_ms: float, baseline_ms: float) -> Figure:
    return Figure(
        work=work,
        result=result_ms,
        unit="ms",
        baseline=baseline_ms,
        baseline_name="the first release",
        times_faster=1.5,
    )


def _start_milliseconds(site: Installation) -> float:
    return 1000 * site.command("export_balances", "--utility=rmu").seconds


@contextmanager
def utility_with_no_accounts(code: Path) -> Iterator[Installation]:
    """Give an installation whose command has run once, so that the bytecode of all that it imports is compiled."""
    with temporary_installation(code=code) as site:
        site.environment.pop("PYTHONDONTWRITEBYTECODE", None)
        site.command("load_ratebook", "rmu")
        _start_milliseconds(site)
        yield site


def measure_command(round_count: int) -> Figure:
    with utility_with_no_accounts(ROOT) as site, utility_with_no_accounts(first_release_folder()) as first_site:
        rounds = [(_start_milliseconds(site), _start_milliseconds(first_site)) for _ in range(round_count)]
    result_ms, baseline_ms = (statistics.median(timings) for timings in zip(*rounds, strict=True))
    return _against_first_release("a command's start", result_ms=result_ms, baseline_ms=baseline_ms)


@contextmanager
def account_page(site: Installation) -> Iterator[Visit]:
    session_key, account_id = site.command("shell", "--command", SIGN_IN).output.split()
    with site.listening(sys.executable, "manage.py", "serve", "--no-background", "--processes=1") as port:
        yield Visit(port=port, path=f"/admin/account/{account_id}/", session_key=session_key)


def measure_account_page(round_count: int) -> Figure:
    with (
        town_billed_for_a_year(ACCOUNT_COUNT) as site,
        first_release_town(ACCOUNT_COUNT) as first_site,
        account_page(site) as visit,
        account_page(first_site) as first_visit,
    ):
        result_ms, baseline_ms = time_in_turn([visit, first_visit], round_count=round_count)
    return _against_first_release("the account page", result_ms=result_ms, baseline_ms=baseline_ms)


def measure(*, shrink: int) -> Iterator[Figure]:
    yield measure_command(max(1, COMMAND_ROUNDS // shrink))
    yield measure_account_page(max(1, PAGE_ROUNDS // shrink))
