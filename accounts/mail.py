"""Writing mail into the outbox, and sending what is due."""

import hashlib
import logging
import smtplib
from contextlib import suppress
from datetime import timedelta
from email.utils import formataddr, parseaddr

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.db import transaction
from django.db.models import F, QuerySet
from django.template.loader import render_to_string
from django.utils import timezone, translation
from django.utils.module_loading import import_string

from accounts.models import Mail
from common.filters import one_line
from common.workers import remind, send
from tariffs.models import Utility

LEASE = timedelta(minutes=10)  # a message whose sender died is taken up again after this
MOST_A_TURN = 100
logger = logging.getLogger(__name__)


def letter(utility: Utility | None, key: str, to: str, subject: str, body: str, **others: object) -> Mail:
    return Mail(utility=utility, key=key, to=to, subject=one_line(subject)[:250], body=body, **others)


def written(utility: Utility, key: str, to: str, template: str, language: str = "en", **context: object) -> Mail:
    """Write a letter from a template, whose first line is its subject."""
    with translation.override(language):
        text = render_to_string(template, {"utility": utility, "site": settings.SITE_URL, **context})
    subject, _, body = text.strip().partition("\n")
    return letter(utility, key, to, subject, body.strip())


def post_mail(*mail: Mail) -> None:
    """Put mail in the outbox, in the caller's transaction. One whose key is there already is dropped."""
    Mail.objects.bulk_create(mail, ignore_conflicts=True)
    if mail and settings.REDIS_URL:
        transaction.on_commit(lambda: send("accounts.send_mail", bulk=mail[0].bulk), robust=True)


def _message(mail: Mail) -> EmailMessage:
    utility, address = mail.utility, parseaddr(settings.DEFAULT_FROM_EMAIL)[1]
    # Should a crash make us send it again, the same id lets the reader's mail program drop the copy.
    own_id = hashlib.sha256(f"{settings.SECRET_KEY}{mail.key}".encode()).hexdigest()[:32]
    message = EmailMessage(
        mail.subject,
        mail.body,
        formataddr((one_line(utility.name) if utility else "Meterbook", address)),
        [mail.to],
        reply_to=[utility.email] if utility and utility.email else None,
        headers={"Message-ID": f"<{own_id}@{address.rpartition('@')[2]}>"},
    )
    if mail.attachment:
        kind, pk = mail.attachment
        name, content = import_string(settings.MAIL_ATTACHMENTS[kind])(pk)
        message.attach(name, content, "application/pdf")
    return message


def send_due(bulk: bool) -> bool:
    """Send a turn's worth of mail, and say whether there may be more."""
    due = Mail.objects.filter(state=Mail.State.WAITING, bulk=bulk, next_try_at__lte=timezone.now())
    turn = list(due.select_related("utility").order_by("next_try_at", "pk")[:MOST_A_TURN])
    server = get_connection()
    try:
        for mail in turn:
            own = Mail.objects.filter(pk=mail.pk)
            if not due.filter(pk=mail.pk).update(
                next_try_at=timezone.now() + LEASE, error="", attempts=F("attempts") + 1
            ):
                continue  # another process took it
            try:
                server.open()
                server.send_messages([_message(mail)])
            except Exception as error:
                refused = _is_final(error)
                wait = timedelta(seconds=min(2 ** min(mail.attempts + 1, 12), 900))
                state = Mail.State.REFUSED if refused else Mail.State.WAITING
                own.update(
                    state=state, error=f"{type(error).__name__}: {error}"[:300], next_try_at=timezone.now() + wait
                )
                logger.warning("Mail %s was not sent (%s).", mail.pk, type(error).__name__)
                if not refused:
                    return False
            else:
                own.update(state=Mail.State.SENT, sent_at=timezone.now(), error="")
    finally:
        with suppress(OSError):
            server.close()
    return len(turn) == MOST_A_TURN


def retry_now(mail: QuerySet[Mail]) -> int:
    """End the wait of messages whose last try failed, and return how many there were."""
    return mail.filter(state=Mail.State.WAITING).exclude(error="").update(next_try_at=timezone.now())


def _is_final(error: Exception) -> bool:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code >= 500 for code, _ in error.recipients.values())
    return isinstance(error, ValueError) or (isinstance(error, smtplib.SMTPDataError) and error.smtp_code >= 500)


def sweep(bulk: bool) -> None:
    """Send what is due. Only bulk mail is left to the workers, who may be busy with a run."""
    if settings.REDIS_URL and bulk:
        if Mail.objects.filter(state=Mail.State.WAITING, bulk=bulk, next_try_at__lte=timezone.now()).exists():
            remind("accounts.send_mail", bulk=bulk)
    else:
        while send_due(bulk):
            pass
