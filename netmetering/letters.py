"""Mail and letters about a facility."""

import re
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db import transaction
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import translation

from accounts.mail.outbox import post_mail, written
from accounts.models import Mail, Role
from accounts.queries import holders_addresses
from common.files.pdf import render_pdf
from common.uploads import data_address
from netmetering.case import Case, next_test
from netmetering.models import CONNECTED, OPEN, Facility, Step
from netmetering.timeline import tell, what_comes_next
from tariffs.models import Utility
from tariffs.queries import published_book

LAST_STEPS = ("permit", "deny", "withdraw")
DISPUTE_STEPS = ("dispute", "escalate", "resolve")
# The customer's reasons for these are for the office alone.
STEPS_WITH_A_PRIVATE_NOTE = ("withdraw", "reopen", "remove_document")


class Recipient(NamedTuple):
    address: str
    language: str
    path: str  # The page that they may open, if there is one.
    is_installer: bool = False
    is_staff: bool = False


def customers_of(facility: Facility) -> list[Recipient]:
    """Return the account's holders or, if it has none, the customer, who cannot open the portal's page."""
    account = facility.service.account
    has_holder = account.access.filter(guest=False, user__is_active=True).exists()
    path = reverse("solar", args=[facility.pk]) if has_holder else ""
    return [
        Recipient(address=address, language=account.customer.language, path=path)
        for address in sorted(holders_addresses(account))
    ]


def _installer_of(facility: Facility) -> Recipient:
    return Recipient(
        address=facility.installer_email,
        language=facility.installer_language or facility.service.account.customer.language,
        path=reverse("solar", args=[facility.pk]) if facility.state in OPEN else "",
        is_installer=True,
    )


def _approvers_of(case: Case) -> list[Recipient]:
    facility = case.facility
    roles = Role.objects.filter(utility=facility.utility, name__in=case.terms.approvers, user__is_active=True)
    path = reverse("solar-case", args=[facility.pk])
    return [
        Recipient(address=address, language="en", path=path, is_staff=True)
        for address in sorted(set(roles.values_list("user__email", flat=True)))
    ]


def recipients_of(case: Case, step_name: str, *, with_approvers: bool = False) -> list[Recipient]:
    """Return everyone who is mailed a step, once each."""
    facility = case.facility
    recipients = customers_of(facility)
    concerns_installer = step_name in LAST_STEPS or (facility.state in OPEN and step_name not in DISPUTE_STEPS)
    if concerns_installer and facility.installer_email:
        recipients.append(_installer_of(facility))
    if with_approvers:
        recipients += _approvers_of(case)
    by_address: dict[str, Recipient] = {}
    for recipient in recipients:
        by_address.setdefault(recipient.address.lower(), recipient)
    return list(by_address.values())


def _write_mail(case: Case, *, key: str, recipient: Recipient, template: str, **context: Any) -> Mail:
    return written(
        utility=case.facility.utility,
        key=f"solar:{key}:{recipient.address[:150]}",
        to=recipient.address,
        template=template,
        language=recipient.language,
        case=case,
        recipient=recipient,
        **context,
    )


def write_step_mail(case: Case, step: Step, recipient: Recipient) -> Mail:
    with_note = not (recipient.is_installer and step.name in STEPS_WITH_A_PRIVATE_NOTE)
    with translation.override(recipient.language):
        message = _write_mail(
            case,
            key=str(step.pk),
            recipient=recipient,
            template="mail/solar.txt",
            telling=tell(step, with_note=with_note),
            next_step="" if recipient.is_staff else what_comes_next(case.facility),
        )
    if step.letter:
        message.attachment = ["solar", step.pk]
    return message


def store_letter(case: Case, step: Step) -> None:
    utility = case.facility.utility
    with translation.override(case.facility.service.account.customer.language):
        telling = tell(step)
        context = {
            "case": case,
            "telling": telling,
            "title": telling.title,
            "approvals": [tell(approval) for approval in case.approvals],
            "utility": utility,
            "logo": data_address(utility.logo),
        }
        step.letter = render_to_string("netmetering/letter.html", context)
    step.save()


def invite_installer(case: Case) -> None:
    key = f"invite:{case.facility.pk}:{case.today}"
    recipient = _installer_of(case.facility)
    post_mail(_write_mail(case, key=key, recipient=recipient, template="mail/solar_invitation.txt"))


def attachment(step_id: int) -> tuple[str, bytes]:
    step = Step.objects.get(pk=step_id)
    return "letter.pdf", render_pdf(_stamped_void(step, step.voided_by) if step.voided_by else step.letter)


def _stamped_void(step: Step, voided_by: Step) -> str:
    """Return a letter as it was written, under a stamp. The stored letter never changes."""
    written_in = re.search(r'<html lang="([\w-]+)"', step.letter)
    with translation.override(written_in[1] if written_in else "en"):
        cause = tell(voided_by)
        stamp = render_to_string("netmetering/void_stamp.html", {"cause": cause.title, "day": cause.day})
    body_tag = re.search(r"<body[^>]*>", step.letter)
    start = body_tag.end() if body_tag else 0
    return f"{step.letter[:start]}{stamp}{step.letter[start:]}"


@transaction.atomic
def remind_of_tests(utility: Utility, today: date) -> int:
    """Mail each customer whose test report is coming due, once, and return how many messages were new."""
    facilities = list(Facility.objects.filter(utility=utility, state__in=CONNECTED, service__end_date=None))
    if not facilities:
        return 0
    book = published_book(utility)
    messages = []
    for facility in facilities:
        case = Case(facility, book)
        anniversary = next_test(facility, case.terms)
        if anniversary is None or today < anniversary - timedelta(days=case.terms.test_days):
            continue
        key = f"test:{facility.pk}:{anniversary}"
        for recipient in customers_of(facility):
            messages.append(_write_mail(case, key=key, recipient=recipient, template="mail/solar_test.txt"))
    already_sent_count = Mail.objects.filter(key__in=[message.key for message in messages]).count()
    post_mail(*messages)
    return len(messages) - already_sent_count
