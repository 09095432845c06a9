"""Finding the old debts of someone who signs up. A match is only a hint, and staff decide who the person is."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from django.utils.text import slugify

from accounts.models import Customer
from billing.debts.owed import OldDebt, closed_accounts_that_may_owe, old_debts_of
from billing.debts.standing import cents_left, open_referrals
from billing.models import Referral
from common.web.filters import cents
from tariffs.models import Utility

MOST_ACCOUNTS = 200  # An office's own phone number may stand on thousands.
MOST_WARNINGS = 5
PHONE_DIGITS = 10
IGNORED_WORDS = frozenset({"mr", "mrs", "ms", "dr", "and", "the", "inc", "llc", "co"})


class Match(NamedTuple):
    debt: OldDebt
    likeness: str  # such as "name and phone"
    referrals: Sequence[Referral]
    certified_cents: int

    @property
    def sentence(self) -> str:
        debt = self.debt
        sentence = f"Closed account {debt.account} has the same {self.likeness}, and owes {cents(self.total_cents)}."
        if debt.written_off_cents:
            sentence += f" Of that, {cents(debt.written_off_cents)} was written off."
        for referral in self.referrals:
            sentence += f" It is on a list for {referral.referral_list.recipient}."
        return sentence

    @property
    def total_cents(self) -> int:
        return self.debt.cents + self.certified_cents


def debts_of_same_person(utility: Utility, customer: Customer) -> list[Match]:
    """Return the debts of the accounts out of service that share a customer's name, phone or email address."""
    columns = ("pk", "customer", "customer__name", "customer__email", "customer__phone", "co_applicant")
    rows = closed_accounts_that_may_owe(utility).order_by("-pk").values_list(*columns, named=True)
    likenesses = {row.pk: _likeness(row, customer) for row in rows.iterator()}
    account_ids = [account_id for account_id, likeness in likenesses.items() if likeness][:MOST_ACCOUNTS]
    if not account_ids:
        return []
    referrals = open_referrals(account_ids)
    left_cents = cents_left(referrals)
    matches = []
    for debt in old_debts_of(utility, account_ids):
        its_referrals = [referral for referral in referrals if referral.account_id == debt.account.pk]
        match = Match(
            debt=debt,
            likeness=likenesses[debt.account.pk],
            referrals=its_referrals,
            certified_cents=sum(left_cents[each.pk] for each in its_referrals if each.referral_list.is_tax_roll),
        )
        if match.total_cents:
            matches.append(match)
    return matches


def old_debt_warnings(utility: Utility, customer: Customer, *, own_account_id: int | None = None) -> list[str]:
    """The plain balance of someone's own account needs no warning, because it stays in sight."""
    matches = [
        match
        for match in debts_of_same_person(utility, customer)
        if match.debt.account.pk != own_account_id or match.debt.written_off_cents or match.referrals
    ]
    if not matches:
        return []
    warnings = [match.sentence for match in matches[:MOST_WARNINGS]]
    return [*warnings, "If this is the same person, you can move an old debt to their account next."]


def _likeness(row: Any, customer: Customer) -> str:
    if row.customer == customer.pk:
        return "customer"
    phone = _digits(customer.phone)
    agreements = {
        "name": any(_is_same_name(customer.name, name) for name in (row.customer__name, row.co_applicant) if name),
        "phone": bool(phone) and phone == _digits(row.customer__phone),
        "email address": bool(customer.email) and customer.email.casefold() == row.customer__email.casefold(),
    }
    return " and ".join(fact for fact, agrees in agreements.items() if agrees)


def _digits(phone: str) -> str:
    """Return a phone number without its country code or extension."""
    return re.sub(r"\D", "", phone).removeprefix("1")[:PHONE_DIGITS]


def _is_same_name(one: str, other: str) -> bool:
    """Order, case, accents and initials do not count, and either name may have more words, as a couple's does."""
    shorter, longer = sorted((_words(one), _words(other)), key=len)
    if len(shorter) > 1:
        return shorter <= longer
    return bool(shorter) and shorter == longer


def _words(name: str) -> set[str]:
    spaced = re.sub(r"[\W_]+", " ", re.sub("['’]", "", name))
    plain = slugify(spaced) or slugify(spaced, allow_unicode=True)
    return {word for word in plain.split("-") if len(word) > 1 or word.isdigit()} - IGNORED_WORDS
