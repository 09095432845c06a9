"""What staff are shown before notices go out, and before a case takes a step."""

from collections.abc import Sequence
from typing import NamedTuple

from accounts.customers.owner_notices import premises_to_copy
from accounts.models import Mail
from billing.ledger.fees import collection_postings
from billing.models import Case, Entry
from billing.receivables.open_items import open_receivables
from common.files.table_writer import Sheet, money
from common.inbox import counted
from common.previews import Preview, PreviewedMail, first_rows
from common.web.filters import cents, day

NOTICE_HEADINGS = ("Account", "Name", "Past due", "Also emailed to")


class Notice(NamedTuple):
    """A case that has its notice's date and amount, though they are not yet saved, and the notice's emails."""

    case: Case
    mail: Sequence[Mail]


def notices_preview(notices: Sequence[Notice], *, closing_count: int) -> Preview:
    total_cents = sum(notice.case.notice_cents for notice in notices)
    sentences = [f"This sends {counted(len(notices), 'disconnection notice')}, for {cents(total_cents)} past due."]
    if notices:
        sentences.append(f"Each says that service may be disconnected on or after {day(notices[0].case.earliest)}.")
        sentences.append("The emails go at once. You print every notice next, and must mail them today.")
    copy_count = sum(len(premises_to_copy(case.account, today=case.utility.today())) for case, _mail in notices)
    if copy_count:
        sentences.append(f"It also sends {counted(copy_count, 'letter')} to owners, which print with the notices.")
    if closing_count:
        sentences.append(f"It closes {counted(closing_count, 'case')} with no notice, as nothing is behind any more.")
    rows = [
        [
            case.account.number,
            case.account.customer.name,
            money(case.notice_cents),
            ", ".join(message.to for message in mail) or "No address",
        ]
        for case, mail in notices
    ]
    sheet = Sheet(title="Notices", headings=NOTICE_HEADINGS, rows=rows).summed(NOTICE_HEADINGS.index("Past due"))
    by_language = {case.account.customer.language: mail[0] for case, mail in reversed(notices) if mail}
    samples = [PreviewedMail(to=mail.to, subject=mail.subject, body=mail.body) for mail in by_language.values()]
    return Preview(sentences=sentences, sheets=[first_rows(sheet)], mail=samples)


def step_preview(case: Case, *, outcome: str, fee_type: Entry.FeeType | None) -> Preview:
    """`outcome` is a sentence that says what the step does."""
    today = case.utility.today()
    past_due_cents = open_receivables(case.account, since=today).past_due_cents(today)
    services = case.account.services.exclude(end_date__lte=today).select_related("premises")
    addresses = sorted({service.premises.address for service in services})
    where = f", served at {' and '.join(addresses)}," if addresses else ""
    fee_postings = collection_postings(case=case, fee_type=fee_type) if fee_type else []
    fee_cents = sum(posting.owed_cents for posting in fee_postings)
    fee = (
        f"It posts a {fee_type.label.lower()} of {cents(fee_cents)}." if fee_type and fee_cents else "It posts no fee."
    )
    return Preview(sentences=[f"Account {case.account}{where} has {cents(past_due_cents)} past due.", outcome, fee])
