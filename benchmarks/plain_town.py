"""Made-up towns on Rochelle's rates, with register reads from January 2025."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.first_release import first_release_folder
from benchmarks.installation import BENCH_FOLDER, ROOT, Cost, Installation, temporary_installation
from common.periods import Month

FIRST_MONTH = Month(2025, 1)
READ_MONTHS = [FIRST_MONTH + months_passed for months_passed in range(14)]
BILLED_MONTHS = READ_MONTHS[:12]
LAST_BILLED_MONTH = str(BILLED_MONTHS[-1])
NEXT_MONTH = str(BILLED_MONTHS[-1] + 1)
DEMAND_RATE = "140"
SYLLABLES = ("ba", "de", "fi", "go", "ku", "la", "me", "ni", "po", "ru", "sa", "to", "vi", "wo", "zu", "ha", "jo")


def made_up_word(seed: int) -> str:
    """Return a word of three syllables. Each seed below 4,913 has its own."""
    syllables = []
    for _ in range(3):
        seed, index = divmod(seed, len(SYLLABLES))
        syllables.append(SYLLABLES[index])
    return "".join(syllables).capitalize()


def account_details(position: int) -> dict[str, str]:
    """Return the details by which a clerk might look for the account at some position in the town."""
    first_name = made_up_word(position * 7 % 300)
    last_name = made_up_word(position * 31 % 4900)
    house, street = divmod(position, 200)
    exchange, line = divmod(position, 10_000)
    return {
        "account": f"{position:07}",
        "name": f"{first_name} {last_name}",
        "address": f"{house + 1} {made_up_word(4900 - street)} St",
        "phone": f"815-{200 + exchange}-{line:04}",
        "meter": f"M{position}",
    }


def rate_code(position: int) -> str:
    """Return an account's rate. Most are homes, one in ten is a shop, and one in fifty pays for demand."""
    if position % 50 == 0:
        return DEMAND_RATE
    if position % 10 == 0:
        return "130"
    if position % 7 == 0:
        return "120"
    return "110"


def write_accounts(path: Path, *, account_count: int) -> None:
    with path.open("w") as file:
        file.write("account,name,address,phone,meter,city,state,zip,rate,start_date\n")
        for position in range(account_count):
            details = ",".join(account_details(position).values())
            file.write(f"{details},Rochelle,IL,61068,{rate_code(position)},{FIRST_MONTH}-01\n")


def write_reads(path: Path, *, account_count: int) -> None:
    with path.open("w") as file:
        file.write("meter,date,reading,kw\n")
        for position in range(account_count):
            monthly_kwh = 400 + position % 900
            for months_passed, month in enumerate(READ_MONTHS):
                kw = 30 + months_passed if rate_code(position) == DEMAND_RATE else ""
                file.write(f"M{position},{month}-01,{months_passed * monthly_kwh},{kw}\n")


def write_factors(path: Path) -> None:
    with path.open("w") as file:
        file.write("month,factor\n")
        file.writelines(f"{month},0.0042\n" for month in READ_MONTHS)


def import_file(site: Installation, kind: str) -> Cost:
    """Import the town's file of accounts, reads or factors."""
    return site.command(f"import_{kind}", "--utility=rmu", site.home / f"{kind}.csv")


@contextmanager
def town_before_import(account_count: int, *, code: Path = ROOT) -> Iterator[Installation]:
    """Give an installation that has only the rate book, with the town's files in its folder."""
    with temporary_installation(code=code) as site:
        site.command("load_ratebook", "rmu")
        write_accounts(site.home / "accounts.csv", account_count=account_count)
        write_reads(site.home / "reads.csv", account_count=account_count)
        write_factors(site.home / "factors.csv")
        yield site


def _keep(site: Installation, *, folder: Path) -> None:
    # The folder gets its name last, so that a build that was interrupted is never used.
    unfinished = folder.with_suffix(".part")
    shutil.copytree(site.home, unfinished, dirs_exist_ok=True)
    unfinished.rename(folder)


def _first_release_town_folder(account_count: int) -> Path:
    """Return a town in which the first release issued 12 months. It is built the first time that it is asked for."""
    folder = BENCH_FOLDER / f"first-release-town-{account_count}"
    if folder.exists():
        return folder
    with town_before_import(account_count, code=first_release_folder()) as site:
        for kind in ("accounts", "factors", "reads"):
            import_file(site, kind)
        for month in BILLED_MONTHS:
            site.command("run_billing", "--utility=rmu", "--issue", f"--month={month}")
        _keep(site, folder=folder)
    return folder


@contextmanager
def first_release_town(account_count: int) -> Iterator[Installation]:
    """Give a copy of a town with 12 issued months, which runs on the first release's code."""
    folder = _first_release_town_folder(account_count)
    with temporary_installation(copy_of=folder, code=first_release_folder()) as site:
        yield site


@contextmanager
def town_billed_for_a_year(account_count: int) -> Iterator[Installation]:
    """Give a copy of `first_release_town`, with the very same bills, which has been upgraded to today's code."""
    folder = BENCH_FOLDER / f"upgraded-town-{account_count}"
    if folder.exists():
        Installation(folder).command("migrate")
    else:
        with temporary_installation(copy_of=_first_release_town_folder(account_count)) as site:
            _keep(site, folder=folder)
    with temporary_installation(copy_of=folder) as site:
        yield site
