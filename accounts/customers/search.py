"""Finding accounts by how their words begin. The words are kept in a table, so a search reads few rows."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import Any

from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.models import Case, Exists, Model, OuterRef, Q, Value, When
from django.db.models.functions import Concat

from accounts.models import Account, Customer, Meter, MeterLink, Premises, SearchWord, Service
from common.db.migrations import has_unapplied_migrations
from common.db.queries import chunks, insert_rows

LONGEST_WORD = 40
MOST_WORDS = 6
COMMON_WORD_COUNT = 300  # A word that this many accounts have is common, and counting stops there.
# How to get from each row that holds an account's words to the account.
SOURCES: dict[type[Model], str] = {
    Account: "pk",
    Customer: "customer",
    Service: "services",
    Premises: "services__premises",
    MeterLink: "services__links",
    Meter: "services__links__meter",
}


def _words(text: str) -> list[str]:
    """Split text into words without case, accents or apostrophes."""
    if not text.isascii():
        decomposed = unicodedata.normalize("NFKD", text)
        text = "".join(character for character in decomposed if not unicodedata.combining(character))
    text = re.sub("['’]", "", text.casefold())
    return [word[:LONGEST_WORD] for word in re.findall(r"[^\W_]+", text)]


def _joined(text: str) -> str:
    return "".join(_words(text))[:LONGEST_WORD]


def _number_spellings(text: str) -> Iterator[str]:
    """Yield a number as it may be typed: whole or by its last part, with or without its leading letters and zeros."""
    last_part = _words(text)[-1:]
    for spelling in (_joined(text), *last_part):
        yield spelling
        yield re.sub(r"^\D*0*", "", spelling)


def _phone_spellings(phone: str) -> list[str]:
    """Return a phone number's digits, with and without the area code."""
    before_extension = re.split("[a-zA-Z]", phone)[0]
    digits = re.sub(r"\D", "", before_extension)
    return [digits[-10:], digits[-7:]]


def index(account_ids: Collection[int]) -> None:
    """Replace the stored words of some accounts."""
    entries: set[tuple[int, str, int]] = set()
    rows = Account.objects.filter(pk__in=account_ids).values_list(
        "utility",
        "pk",
        "number",
        Concat("customer__name", Value(" "), "co_applicant"),
        "customer__email",
        "customer__phone",
        "mail_address",
        Case(When(services__undone=False, then="services__premises__address")),
        "services__links__meter__number",
    )
    for utility_id, account_id, number, name, email, phone, mail_address, service_address, meter_number in rows:
        words = [
            *_number_spellings(number),
            *_number_spellings(meter_number or ""),
            _joined(email),
            *_phone_spellings(phone),
            *_words(f"{name} {mail_address} {service_address or ''}"),
        ]
        entries.update((utility_id, word, account_id) for word in words if word)
    stored = SearchWord.objects.filter(account__in=account_ids).values_list("pk", "utility", "word", "account")
    outdated_ids = []
    for word_id, utility_id, word, account_id in stored:
        if (utility_id, word, account_id) in entries:
            entries.remove((utility_id, word, account_id))
        else:
            outdated_ids.append(word_id)
    SearchWord.objects.filter(pk__in=outdated_ids).delete()
    insert_rows(SearchWord, ("utility", "word", "account"), sorted(entries))


def follow_change(sender: type[Model], instance: Model, **signal: Any) -> None:
    """Index again the accounts that take words from a row that has changed."""
    accounts = Account.objects.filter(**{SOURCES[sender]: instance.pk})
    account_ids = set(accounts.values_list("pk", flat=True))
    if account_ids:
        index(account_ids)


def index_the_rest(**signal: Any) -> None:
    """After a migration, add the accounts that have no words."""
    if has_unapplied_migrations(MigrationLoader(connection)):
        return
    has_words = Exists(SearchWord.objects.filter(account=OuterRef("pk")))
    missing_ids = list(Account.objects.filter(~has_words).values_list("pk", flat=True))
    with transaction.atomic():
        for account_ids in chunks(missing_ids, 1000):
            index(account_ids)


def _begins(word: str) -> Q:
    if connection.vendor == "postgresql":
        return Q(word__startswith=word)
    return Q(word__gte=word, word__lt=f"{word}\U0010ffff")  # SQLite's LIKE would not use the index


def find(text: str, utility_ids: Collection[int], most: int) -> list[int]:
    """Return up to so many accounts in which every typed word begins a word, or the whole text begins a number."""
    words = _words(text)[:MOST_WORDS]
    if not words:
        return []
    account_ids = []
    if len(words) > 1:
        account_ids += _accounts_with_words([_as_one_number(text)], utility_ids=utility_ids, most=most)
    account_ids += _accounts_with_words(words, utility_ids=utility_ids, most=most)
    without_repeats = list(dict.fromkeys(account_ids))
    return without_repeats[:most]


def _as_one_number(text: str) -> str:
    """Join text that may be a number typed in parts. A phone number loses its country code."""
    joined = _joined(text)
    has_country_code = re.fullmatch(r"1\d{10}", joined) and text.startswith(("+", "1"))
    return joined[1:] if has_country_code else joined


def _accounts_with_words(words: list[str], *, utility_ids: Collection[int], most: int) -> list[int]:
    stored = SearchWord.objects.filter(utility__in=utility_ids)
    if len(words) > 1:
        # The rarest word leads, and each of its accounts is checked for the others.
        words = sorted(words, key=lambda word: stored.filter(_begins(word))[:COMMON_WORD_COUNT].count())
    rarest, *others = words
    matches = stored.filter(_begins(rarest))
    for word in others:
        in_same_account = SearchWord.objects.filter(_begins(word), account=OuterRef("account"))
        matches = matches.filter(Exists(in_same_account))
    return list(matches.values_list("account", flat=True).distinct()[:most])
