"""Made-up towns on Rochelle's rates, with register reads from January 2025."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.installation import KEPT, Installation, scratch

MONTHS = [f"{2025 + n // 12}-{n % 12 + 1:02}" for n in range(14)]
BILLED, NEXT = MONTHS[11:13]
SYLLABLES = ("ba", "de", "fi", "go", "ku", "la", "me", "ni", "po", "ru", "sa", "te", "vi", "wo", "zu", "ha", "jo")


def word(seed: int) -> str:
    return "".join(SYLLABLES[seed // 17**place % 17] for place in range(3)).capitalize()


def facts(n: int) -> dict[str, str]:
    """Return the details by which a clerk might look for the nth account."""
    return {
        "account": f"{n:07}",
        "name": f"{word(n * 7 % 300)} {word(n * 31 % 4900)}",
        "address": f"{n // 200 + 1} {word(4900 - n % 200)} St",
        "phone": f"815-{200 + n // 10_000}-{n % 10_000:04}",
        "meter": f"M{n}",
    }


def write_files(folder: Path, accounts: int) -> None:
    """Write a town of homes, with one account in ten a shop and one in fifty on a demand rate."""
    with (folder / "accounts.csv").open("w") as people, (folder / "reads.csv").open("w") as reads:
        people.write(f"{','.join(facts(0))},city,state,zip,rate,start_date\n")
        reads.write("meter,date,reading,kw\n")
        for n in range(accounts):
            rate = "140" if n % 50 == 0 else "130" if n % 10 == 0 else "120" if n % 7 == 0 else "110"
            people.write(f"{','.join(facts(n).values())},Rochelle,IL,61068,{rate},2025-01-01\n")
            for count, month in enumerate(MONTHS):
                reads.write(f"M{n},{month}-01,{count * (400 + n % 900)},{30 + count if rate == '140' else ''}\n")
    (folder / "factors.csv").write_text("month,factor\n" + "".join(f"{month},0.0042\n" for month in MONTHS))


@contextmanager
def unfilled(accounts: int) -> Iterator[Installation]:
    """Give an installation with the rate book, and the town's files beside it."""
    with scratch() as site:
        site.command("load_ratebook", "rmu")
        write_files(site.home, accounts)
        yield site


def import_files(site: Installation, *names: str) -> float:
    return sum(site.command(f"import_{name}", "--utility=rmu", site.home / f"{name}.csv").seconds for name in names)


@contextmanager
def billed_for_a_year(accounts: int) -> Iterator[Installation]:
    """Give a copy of a town with 12 issued months, which is built the first time that it is asked for."""
    if not (kept := KEPT / f"town-{accounts}").exists():
        with unfilled(accounts) as site:
            import_files(site, "accounts", "factors", "reads")
            for month in MONTHS[:12]:
                site.command("run_billing", "--utility=rmu", "--issue", f"--month={month}")
            shutil.copytree(site.home, kept.with_suffix(".part"), dirs_exist_ok=True)
            kept.with_suffix(".part").rename(kept)
    with scratch(like=kept) as site:
        yield site
