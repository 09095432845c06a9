"""Late charges: once a bill, on the day after it falls due, on all that is then past due."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Exists, OuterRef

from accounts.operations.locks import lock_accounts
from billing.ledger.allocation import Books, Charge, Sent, books_of
from billing.ledger.posting import Posting, post, reversal_of
from billing.ledger.queries import standing_entries
from billing.models import Bill, Entry, LateCheck
from common.db import chunks, insert_rows
from common.money import ZERO, dollars, from_cents, number, to_cents
from common.periods import DAY
from tariffs.models import Utility
from tariffs.queries import published_book
from tariffs.rating import Book, RatingError
from tariffs.rating.rates import LateCharge


def _rule(book: Book, rate: str, day: date) -> LateCharge | None:
    try:
        return book.rate_on(rate, day).rules.late_charge
    except RatingError:
        return None


def late_charge(book: Book, books: Books, bill: Sent) -> tuple[int, str]:
    """Return a bill's late charge in cents, and its working. Each service's arrears follow its own rate's rule."""
    day = bill.due_date + DAY
    overdue = [(charge, cents) for charge, cents in books.unpaid(before=day) if charge.due < day]
    if books.plan and sum(cents for _, cents in overdue) <= books.plan.later_cents(day):
        return 0, ""
    rates = [rate for _, rate in sorted(books.rates.get(bill.id, ()), reverse=True)]
    main = next(filter(None, (_rule(book, rate, day) for rate in rates)), None)  # for what belongs to no service
    past_due: dict[Decimal, int] = defaultdict(int)
    for charge, cents in overdue:
        rule = _rule(book, charge.rate, day) if charge.rate else main
        if rule and (rule.on_late_charges or charge.kind != Entry.Kind.LATE):
            past_due[rule.percent] += cents
    working = " and ".join(f"{number(percent)}% of {dollars(from_cents(cents))}" for percent, cents in past_due.items())
    return to_cents(
        sum((from_cents(cents) * percent / 100 for percent, cents in past_due.items()), ZERO)
    ), f"Late charge, {working}"


def _key(bill: Sent) -> str:
    """Name a bill's late charge after the first of its line, so that a rebill does not bring a second."""
    return f"late:{bill.first_number}"


def assess_late_charges(utility: Utility, today: date) -> int:
    """Post every late charge that has fallen due by a day, oldest first, and return how many there were."""
    checked = LateCheck.objects.filter(bill=OuterRef("pk"))
    due = Bill.objects.filter(~Exists(checked), utility=utility, status=Bill.Status.ISSUED, due_date__lt=today)
    book, count = published_book(utility), 0
    for ids in chunks(sorted(set(due.values_list("account", flat=True))), 400):
        with transaction.atomic():
            lock_accounts(ids)
            waiting, postings = set(due.filter(account__in=ids).values_list("pk", flat=True)), []
            earlier = list(
                Entry.objects.filter(account__in=ids, kind=Entry.Kind.LATE).values_list("account", "date", "key")
            )
            days, keys = {row[:2] for row in earlier}, {row[2] for row in earlier}
            for account, books in books_of(utility, ids).items():
                for bill in sorted(
                    (bill for bill in books.bills if bill.id in waiting), key=lambda bill: bill.due_date
                ):
                    day = bill.due_date + DAY
                    # Bills that fall due together, as a rebill's do, bring one charge between them.
                    if (
                        (account, day) not in days
                        and _key(bill) not in keys
                        and (charge := late_charge(book, books, bill))[0]
                    ):
                        postings.append(
                            Posting(account, Entry.Kind.LATE, day, "revenue.late", charge[0], _key(bill), charge[1])
                        )
                        books.add(Charge((day, 0, 0), Entry.Kind.LATE, charge[1], day, day, charge[0]))
                        days.add((account, day))
            post(utility.pk, postings, None)
            insert_rows(LateCheck, ("bill",), [(pk,) for pk in waiting])
            count += len(postings)
    return count


def reconsider(utility: Utility, paid_on: dict[int, date], user_id: int | None) -> int:
    """Reduce late charges that a payment, entered after them but dated before, shows to have been too high."""
    charges = standing_entries().filter(account__in=paid_on, kind=Entry.Kind.LATE).order_by("date")
    doubtful, count = [entry for entry in charges if entry.date > paid_on[entry.account_id or 0]], 0
    book = published_book(utility) if doubtful else None
    for entry in doubtful:
        books = books_of(utility, [account := entry.account_id or 0])[account]
        bill = next((bill for bill in books.bills if bill.due_date + DAY == entry.date), None)
        if book and bill and (charge := late_charge(book, books, bill))[0] < entry.amount_cents:
            smaller = Posting(
                entry.account_id, entry.kind, entry.date, entry.credit, charge[0], f"late:{entry.pk}:again", charge[1]
            )
            post(
                utility.pk,
                [reversal_of(entry, entry.date, "Late charge withdrawn: a payment was on time"), smaller],
                user_id,
            )
            count += 1
    return count
