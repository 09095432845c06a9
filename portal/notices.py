"""Mail that customers have asked for: a reminder before the due date, and an alert on a high bill."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.db.models import Exists, OuterRef, QuerySet
from django.urls import reverse

from accounts.mail.letters.writing import Letter, account_blanks, write_letter, writing_in
from accounts.mail.outbox import post_mail, written
from accounts.models import Account, AccountAccess, LetterTemplate, Mail
from billing.models import Bill
from billing.studies.insight.projection import outlook
from common.web.filters import cents, long_day
from portal.owing import Owing
from tariffs.models import Utility
from tariffs.queries import published_book
from tariffs.rating import RateBook

DAYS_BEFORE_DUE = 3


def send_notices(utility: Utility, today: date) -> int:
    """Queue each reminder and alert that has not been sent before, and return how many there were."""
    accesses = AccountAccess.objects.filter(utility=utility, user__is_active=True)
    accesses = accesses.select_related("user", "account__customer")
    # Canceled bills are included, because a replacement keeps the due date of the bill that it replaces.
    last_due_date = today + timedelta(days=DAYS_BEFORE_DUE)
    bills_due = Bill.objects.filter(due_date__range=(today, last_due_date))
    book = published_book(utility)
    sent_count = 0
    for mail in [*_reminders(accesses, bills_due, today), *_high_bill_alerts(accesses, book, today)]:
        if not Mail.objects.filter(key=mail.key).exists():
            post_mail(mail)
            sent_count += 1
    return sent_count


def _reminders(accesses: QuerySet[AccountAccess], bills_due: QuerySet[Bill], today: date) -> Iterator[Mail]:
    for access in accesses.filter(Exists(bills_due.filter(account=OuterRef("account"))), reminders=True):
        owing = Owing(access.account, today=today)
        bill = _bill_to_remind_of(owing, bills_due)
        if bill:
            letter = _due_soon_letter(access.account, bill=bill, owing=owing)
            yield letter.as_mail(key=f"reminder:{bill.pk}:{access.pk}", to=access.user.email)


def _due_soon_letter(account: Account, *, bill: Bill, owing: Owing) -> Letter:
    with writing_in(account.customer.language, account.utility):
        deadline = [f"{owing.deadline}."] if owing.deadline else []
        blanks = account_blanks(account) | {
            "amount": cents(owing.due.cents),
            "due_date": long_day(bill.due_date),
            "details": " ".join([*deadline, *owing.parts, *owing.notes]),
        }
        link = reverse("portal-pay", args=[account.pk])
        return write_letter(account.utility, LetterTemplate.Kind.DUE_SOON, blanks=blanks, link=link)


def _bill_to_remind_of(owing: Owing, bills_due: QuerySet[Bill]) -> Bill | None:
    """Return the latest of these bills on whose due date the customer has something to pay by hand."""
    if owing.is_left_to_autopay:
        return None
    due_dates = [payment.due_date for payment in owing.due.coming]
    return bills_due.filter(account=owing.account, due_date__in=due_dates).order_by("number").last()


def _high_bill_alerts(accesses: QuerySet[AccountAccess], book: RateBook, today: date) -> Iterator[Mail]:
    for access in accesses.exclude(alert_dollars=None):
        projection = outlook(book, access.account)
        if not projection or projection.fault or projection.end < today:
            continue
        if projection.projected >= (access.alert_dollars or 0):
            yield written(
                access.utility,
                key=f"alert:{projection.start}:{access.alert_dollars}:{access.pk}",
                to=access.user.email,
                template="mail/alert.txt",
                language=access.account.customer.language,
                account=access.account,
                outlook=projection,
            )
