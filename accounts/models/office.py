"""The office's own records: notes, headings, codes, and mail that is to go out."""

from django.db import models
from django.db.models import Q
from django.utils import timezone

from accounts.models.customers import Account
from accounts.models.users import User
from common.db.audit import audit_trail
from tariffs.models import Owned, Utility


class Note(Owned):
    account = models.ForeignKey(Account, models.PROTECT, related_name="notes")
    text = models.TextField(max_length=2000)
    author = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    written_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("-pk",)

    def __str__(self) -> str:
        return self.text[:60]


class Heading(Owned):
    """What a heading in one kind of file means."""

    kind = models.CharField("kind of file", max_length=20)
    text = models.CharField("heading", max_length=200)
    key = models.CharField(max_length=200)
    column = models.CharField(max_length=40, blank=True)
    history = audit_trail()

    class Meta:
        verbose_name = "mapped heading"
        constraints = (models.UniqueConstraint(fields=["utility", "kind", "key"], name="heading_once"),)

    def __str__(self) -> str:
        return self.text


class OldCode(Owned):
    """Which of our rates or services an old system's code stands for."""

    class Kind(models.TextChoices):
        RATE = "rate"
        SERVICE = "service"

    kind = models.CharField(max_length=10, choices=Kind)
    text = models.CharField("the old system's code", max_length=80)
    key = models.CharField(max_length=80)
    means = models.CharField("stands for", max_length=80)
    history = audit_trail(without=["key"])

    class Meta:
        verbose_name = "mapped code"
        constraints = (models.UniqueConstraint(fields=["utility", "kind", "key"], name="old_code_once"),)

    def __str__(self) -> str:
        return self.text


class Mail(models.Model):
    """The outbox. A message is written in the transaction that causes it, and sent afterward."""

    class State(models.TextChoices):
        WAITING = "waiting"
        SENT = "sent"  # a mail server took it
        REFUSED = "refused"  # its address is bad
        UNSENT = "unsent", "Not sent"  # there was no mail server, or staff gave it up
        TRIAL = "trial", "Kept back in the trial"  # it is never sent, even after the utility goes live

    utility = models.ForeignKey(Utility, models.PROTECT, null=True, related_name="+", db_index=False)
    key = models.CharField(max_length=200, unique=True)  # so that one cause sends one message
    to = models.EmailField()
    subject = models.CharField(max_length=250)
    body = models.TextField()
    attachment = models.JSONField(default=list)  # its kind in settings.MAIL_ATTACHMENTS, and a row's id
    bulk = models.BooleanField(default=False)  # other mail never waits behind it
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    attempts = models.PositiveIntegerField(default=0)
    next_try_at = models.DateTimeField(default=timezone.now)
    sent_at = models.DateTimeField(null=True)
    error = models.CharField(max_length=300, blank=True)

    class Meta:
        indexes = (
            models.Index(fields=["bulk", "next_try_at"], condition=Q(state="waiting"), name="mail_waiting"),
            models.Index(fields=["utility", "bulk"], condition=Q(state="refused"), name="mail_refused"),
            models.Index(fields=["utility", "bulk"], condition=Q(state="unsent"), name="mail_unsent"),
        )

    def __str__(self) -> str:
        return self.subject


class InboxNotice(Owned):
    """A member of staff was mailed about one item of their inbox, alone or in a summary."""

    user = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    key = models.CharField(max_length=200)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["user", "utility", "key"], name="inbox_notice_once"),)

    def __str__(self) -> str:
        return self.key


class SearchWord(Owned):
    """A word by which an account can be found. accounts/customers/search.py keeps these."""

    account = models.ForeignKey(Account, models.DO_NOTHING, related_name="+", db_index=False)
    word = models.CharField(max_length=40)

    class Meta:
        indexes = (
            models.Index(
                fields=["utility", "word", "account"],
                opclasses=["int8_ops", "varchar_pattern_ops", "int8_ops"],
                name="word_finds_account",
            ),
            models.Index(fields=["account", "word"], name="words_of_account"),
        )

    def __str__(self) -> str:
        return self.word
