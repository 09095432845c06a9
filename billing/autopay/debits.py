"""A day's file of debits. It is stored with its payments, in one transaction, before anyone is given it."""

from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import count
from typing import NamedTuple

from django.db import transaction
from django.db.models import Max, Sum
from django.utils import timezone

from accounts.operations.locks import lock_accounts
from billing.autopay import nacha
from billing.collections.gate import in_force
from billing.ledger.allocation import books_of
from billing.ledger.payments import Payment, post_payments
from billing.ledger.posting import post, reversal_of
from billing.models import AchFile, Autopay, Debit, Entry
from common import audit
from common.access import Actor, require
from common.db import chunks
from common.errors import Refusal
from common.keys import seal, unseal
from common.periods import DAY
from tariffs.models import ACH_SETTINGS, Utility
from tariffs.operations.publishing import lock_book


class Due(NamedTuple):
    autopay: Autopay
    on: date
    cents: int

    @property
    def entry_class(self) -> str:
        return "CCD" if self.autopay.business else "WEB" if self.autopay.agreed_by_id else "PPD"


def debits_due(utility: Utility, day: date) -> Iterator[Due]:
    """Yield what is still owed by each account with a due date that has come, and has not been presented."""
    enrolled = Autopay.objects.filter(utility=utility, ended_on=None, authorized_on__lte=day)
    for some in chunks(enrolled.select_related("account").order_by("account__number"), 400):
        books = books_of(utility, ids := [autopay.account_id for autopay in some])
        sent = Debit.objects.filter(autopay__account__in=ids, file__void=False)
        presented = dict(sent.values_list("autopay__account").annotate(Max("due_on")))
        pledged = dict(in_force(day).filter(account__in=ids).values_list("account").annotate(Sum("cents")))
        for autopay in some:
            own = books[pk := autopay.account_id]
            if not (bills := [bill for bill in own.bills if bill.due_date <= day]):
                continue
            instalments = [due for due, _ in own.plan.instalments if due <= day] if own.plan else []
            due = max(instalments + [bill.due_date for bill in bills])
            # Never more than a statement has given notice of, nor a late charge for our own delay.
            owed = min(own.past_due_cents(due + DAY), bills[-1].amount_due_cents)
            cents = owed - (own.plan.later_cents(day + DAY) if own.plan else 0) - int(pledged.get(pk, 0))
            if cents > 0 and due > presented.get(pk, date.min):
                yield Due(autopay, due, cents)


@transaction.atomic
def export_ach(*, utility: Utility, day: date, actor: Actor) -> tuple[AchFile, bool]:
    """Return a day's file, and whether it is new. One with no debits is not stored."""
    require(actor, "money.post", utility.pk)
    lock_accounts(list(Autopay.objects.filter(utility=utility, ended_on=None).values_list("account", flat=True)))
    lock_book(utility)  # which keeps trace numbers in one sequence
    files, today = AchFile.objects.filter(utility=utility), utility.today()
    if earlier := files.filter(date=day, void=False).first():
        return earlier, False
    if lacking := [name for name in ACH_SETTINGS if not getattr(utility, name)]:
        raise Refusal(f"An ACH file needs these settings, which your bank gives you: {', '.join(lacking)}.")
    dues = sorted(debits_due(utility, day), key=lambda due: due.entry_class)
    serials = count(files.aggregate(sent=Sum("count", default=0))["sent"])
    orders = [_order(due, f"{utility.ach_bank_routing[:8]}{next(serials) % 9_999_999 + 1:07}") for due in dues]
    origin = nacha.Origin(utility.name, utility.ach_company_id, utility.ach_bank_routing, utility.ach_bank_name)
    made = timezone.localtime(timezone=utility.zone) if dues else datetime.combine(today, time())
    content = nacha.written(origin, orders, day, made, files.filter(made_on=today).count())
    file = AchFile(utility=utility, date=day, made_on=today, sealed=seal(content), count=len(dues))
    file.cents = sum(due.cents for due in dues)
    if dues:
        audit.save(file, actor, "Exported")
    for some in chunks(zip(dues, orders, strict=True), 500):
        _post(file, some, actor)
    return file, True


def _order(due: Due, trace: str) -> nacha.Order:
    own = due.autopay
    if due.cents > nacha.LARGEST_CENTS:
        raise Refusal(f"Account {own.account.number} owes more than one ACH debit can carry. Stop its autopay.")
    number = unseal(own.sealed).decode()
    return nacha.Order(due.entry_class, trace, own.kind, own.routing, number, due.cents, own.account.number, own.name)


def _post(file: AchFile, debits: list[tuple[Due, nacha.Order]], actor: Actor) -> None:
    # A debit counts as paid on its due date, however late the office sends it. The cash is booked on the file's.
    payments = [
        Payment(
            due.autopay.account_id, max(due.on, due.autopay.authorized_on), due.cents, f"{file.pk}-{order.trace}",
            "Payment by autopay", source="ach", booked_on=file.date,
        )
        for due, order in debits
    ]  # fmt: skip
    post_payments(file.utility, payments, actor)
    ids = dict(Entry.objects.filter(utility=file.utility, key__in=[p.key for p in payments]).values_list("key", "pk"))
    Debit.objects.bulk_create(
        Debit(utility=file.utility, file=file, autopay=due.autopay, entry_id=ids[p.key], trace=o.trace, due_on=due.on)
        for (due, o), p in zip(debits, payments, strict=True)
    )


def content_of(file: AchFile) -> bytes:
    if file.void:
        raise Refusal("That file is void, and must not go to the bank.")
    return unseal(file.sealed)


@transaction.atomic
def void_file(*, file: AchFile, reason: str, actor: Actor) -> None:
    """Take back a file that the bank never processed. Its debits can then be exported again."""
    require(actor, "money.approve", file.utility_id)
    lock_accounts(list(file.debits.values_list("entry__account", flat=True)))
    file.refresh_from_db()
    if file.void or file.debits.exclude(returned="").exists():
        raise Refusal("It is void already." if file.void else "The bank has returned debits from it, so it was sent.")
    standing = Entry.objects.filter(pk__in=file.debits.values("entry"), reversed_by=None)
    today, memo = file.utility.today(), f"Payment reversed: {reason}"
    post(file.utility_id, [reversal_of(entry, today, memo) for entry in standing], actor.pk)
    file.void = True
    audit.save(file, actor, reason)
