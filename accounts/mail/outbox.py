"""Writing mail into the outbox, and sending what is due."""

import hashlib
import logging
from contextlib import suppress
from datetime import timedelta
from email.utils import formataddr, parseaddr

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends import smtp
from django.core.mail.backends.base import BaseEmailBackend
from django.core.validators import validate_email
from django.db import transaction
from django.db.models import Q
from django.template.loader import render_to_string
from django.utils import timezone, translation
from django.utils.module_loading import import_string

from accounts.mail.errors import BadAddress, Failure, read_failure
from accounts.models import Mail
from common.db.work_queue import WorkQueue
from common.web.downloads import TYPES
from common.web.filters import one_line
from common.workers import MAIL_QUEUE, STATEMENTS_QUEUE, remind, send
from tariffs.models import Utility
from tariffs.spanish import wording_of

# Mail is tried until a server takes it or refuses it for good, since an outage may last for days.
OUTBOX = WorkQueue(
    model=Mail,
    unfinished=Q(state=Mail.State.WAITING),
    lease=timedelta(minutes=10),
    waits_seconds=(2, 4, 8, 16, 32, 64, 128, 256, 512, 900),
    given_up={"state": Mail.State.REFUSED},
)
MOST_A_TURN = 100
NO_SERVER = "No mail server was set, so it was only written to a file."
logger = logging.getLogger(__name__)


def letter(utility: Utility | None, key: str, to: str, subject: str, body: str, **others: object) -> Mail:
    return Mail(utility=utility, key=key, to=to, subject=one_line(subject)[:250], body=body, **others)


def written(utility: Utility, key: str, to: str, template: str, language: str = "en", **context: object) -> Mail:
    """Write a letter from a template, whose first line is its subject."""
    with translation.override(language), wording_of(utility):
        text = render_to_string(template, {"utility": utility, "site": settings.SITE_URL, **context})
    subject, _, body = text.strip().partition("\n")
    return letter(utility, key, to, subject, body.strip())


def _is_of_a_trial(mail: Mail) -> bool:
    """Sign-in mail, such as a link to reset a password, belongs to no utility."""
    return mail.utility is not None and mail.utility.is_trial


def post_mail(*mail: Mail) -> None:
    """Put mail in the outbox, in the caller's transaction. One whose key is there already is dropped.

    A trial's mail is written, so that all which depends on it works as usual, but it is never due.
    """
    for message in mail:
        if _is_of_a_trial(message):
            message.state = Mail.State.TRIAL
    Mail.objects.bulk_create(mail, ignore_conflicts=True)
    if mail and settings.REDIS_URL:
        bulk = mail[0].bulk
        transaction.on_commit(lambda: send("accounts.send_mail", queue=_queue_of(bulk), bulk=bulk), robust=True)


def _queue_of(bulk: bool) -> str:
    """Bulk mail is a month's statements, whose PDFs may have yet to be made, or the notices that cancel them."""
    return STATEMENTS_QUEUE if bulk else MAIL_QUEUE


def _message(mail: Mail) -> EmailMessage:
    utility = mail.utility
    _display_name, address = parseaddr(settings.DEFAULT_FROM_EMAIL)
    # Should a crash make us send it again, the same id lets the reader's mail program drop the copy.
    message_id = hashlib.sha256(f"{settings.SECRET_KEY}{mail.key}".encode()).hexdigest()[:32]
    message = EmailMessage(
        subject=mail.subject,
        body=mail.body,
        from_email=formataddr((one_line(utility.name) if utility else "Meterbook", address)),
        to=[mail.to],
        reply_to=[utility.email] if utility and utility.email else None,
        headers={"Message-ID": f"<{message_id}@{address.rpartition('@')[2]}>"},
    )
    if mail.attachment:
        kind, pk = mail.attachment
        name, content = import_string(settings.MAIL_ATTACHMENTS[kind])(pk)
        message.attach(name, content, TYPES[name.rpartition(".")[2]])
    return message


def send_due(bulk: bool) -> bool:
    """Send a turn's worth of mail, and say whether to go straight on to another turn."""
    turn = list(OUTBOX.due().filter(bulk=bulk).select_related("utility").order_by("next_try_at", "pk")[:MOST_A_TURN])
    go_on = len(turn) == MOST_A_TURN
    server = get_connection()
    try:
        for mail in turn:
            if not OUTBOX.claim(mail, error=""):
                continue
            if _is_of_a_trial(mail):  # However it came to be waiting, this is the only way out.
                OUTBOX.update(mail, state=Mail.State.TRIAL)
                continue
            try:
                _hand_over(mail, server)
            except Exception as error:
                logger.warning("Mail %s was not sent (%s).", mail.pk, type(error).__name__)
                failure = read_failure(error)
                _record_failure(mail, failure)
                if failure.stops_all_mail:
                    return False
                if not failure.is_final:
                    go_on = False  # Otherwise a command would keep trying for as long as a quota lasts.
                    _hang_up(server)  # The server may have closed its end already.
            else:
                _record_handover(mail, server)
    finally:
        _hang_up(server)
    return go_on


def _hand_over(mail: Mail, server: BaseEmailBackend) -> None:
    try:
        validate_email(mail.to)
    except ValidationError:
        raise BadAddress from None
    server.open()
    server.send_messages([_message(mail)])


def _hang_up(server: BaseEmailBackend) -> None:
    with suppress(OSError):
        server.close()


def _record_handover(mail: Mail, server: BaseEmailBackend) -> None:
    """Mark a message as sent only if a mail server took it. A copy in a file has told nobody."""
    if settings.HAS_MAIL_SERVER or isinstance(server, smtp.EmailBackend):
        OUTBOX.update(mail, state=Mail.State.SENT, sent_at=timezone.now(), error="")
    else:
        OUTBOX.update(mail, state=Mail.State.UNSENT, error=NO_SERVER)


def _record_failure(mail: Mail, failure: Failure) -> None:
    error = failure.cause[:300]
    if failure.is_final:
        OUTBOX.give_up(mail, error=error)
    else:
        OUTBOX.retry_later(mail, error=error)


def sweep(bulk: bool) -> None:
    """Send what is due. Only bulk mail is left to the workers, who may be busy with a run."""
    if settings.REDIS_URL and bulk:
        if OUTBOX.due().filter(bulk=bulk).exists():
            remind("accounts.send_mail", queue=_queue_of(bulk), bulk=bulk)
    else:
        while send_due(bulk):
            pass
