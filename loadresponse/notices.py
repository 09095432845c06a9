"""Telling participants of an event, and knowing when each was told."""

from collections.abc import Iterable
from datetime import datetime

from django.conf import settings
from django.urls import reverse

from accounts.mail import post_mail, written
from accounts.models import Mail
from loadresponse import webhooks
from loadresponse.models import Call, Event, Notice


def address(event: Event) -> None:
    """Make a notice for each participant's contacts or, where they have named none, for the customer."""
    Notice.objects.bulk_create(
        Notice(utility=event.utility, call=call, name=person.name, email=person.email, phone=person.phone)
        for call in event.calls.select_related("account__customer").prefetch_related("account__contacts")
        for person in call.account.contacts.all() or [call.account.customer]
    )


def send(event: Event, news: str) -> None:
    mail, people, turn = [], [], event.history.count()
    for notice in Notice.objects.filter(call__event=event).select_related("call__account__customer"):
        link, account = settings.SITE_URL + reverse("acknowledge", args=[notice.token]), notice.call.account
        people.append(
            {
                "account": account.number,
                "name": notice.name,
                "email": notice.email,
                "phone": notice.phone,
                "acknowledge": link,
            }
        )
        if notice.email:
            key = notice.mail_key if news == "called" else f"{notice.mail_key}:{turn}"
            context = {"event": event, "call": notice.call, "news": news, "link": link}
            mail.append(
                written(event.utility, key, notice.email, "mail/event.txt", account.customer.language, **context)
            )
    post_mail(*mail)
    webhooks.post(event, news, people)


def sent_times(notices: Iterable[Notice]) -> dict[str, datetime | None]:
    return dict(Mail.objects.filter(key__in=[notice.mail_key for notice in notices]).values_list("key", "sent_at"))


def told_at(call: Call, sent: dict[str, datetime | None]) -> datetime | None:
    """Return when word first reached a participant. Mail that is still waiting has told nobody."""
    if call.event.imported:
        return call.event.notified_at
    times = [time for notice in call.notices.all() for time in (sent.get(notice.mail_key), notice.acknowledged_at)]
    first = min(filter(None, [call.phoned_at, *times]), default=None)
    return first and first.replace(second=0, microsecond=0)
