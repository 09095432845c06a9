"""Starting and stopping autopay. No message here quotes a bank account's number."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.customers.locks import lock_accounts
from accounts.imports.mappings import with_mappings
from accounts.models import Account
from accounts.users.operations import require_holder
from billing.letters import tell
from billing.models import Autopay
from common.access import Actor, require
from common.check_digits import is_routing_number
from common.db import audit
from common.db.queries import chunks
from common.errors import BadValue, Refusal
from common.files.importing import Imported, ParsedTable, import_transaction, parse_table, prepared_on_a_copy
from common.files.layouts import Column, Layout
from common.files.parsing import yes_or_no
from common.files.problems import BadCell, UnknownHeadings
from common.files.rows import Row
from common.files.sources import Source
from common.keys import seal, unseal
from common.permissions import Permission
from common.progress import Progress, quietly
from common.web.filters import cents
from tariffs.models import Utility

BATCH_SIZE = 500
MAX_REASON_LENGTH = 200

KINDS_BY_ABBREVIATION = {"c": "checking", "s": "savings"}
AUTOPAY = Layout(
    "a file of autopay authorizations",
    (
        Column("account", required=True, aliases=("account number", "account no")),
        Column("routing", required=True, aliases=("routing number",)),
        Column("bank_account", required=True, aliases=("bank account number",)),
        Column("kind", required=True, aliases=("account type",)),
        Column("authorized_on", "date", required=True, aliases=("authorised on",)),  # codespell:ignore
        Column("business"),
    ),
    may_have_totals=True,
)


@dataclass(frozen=True)
class Bank:
    """The details of a customer's bank account."""

    routing: str
    number: str = field(repr=False)
    kind: str
    business: bool = False

    @staticmethod
    def of(autopay: Autopay) -> "Bank":
        return Bank(
            routing=autopay.routing,
            number=unseal(autopay.sealed).decode(),
            kind=autopay.kind,
            business=autopay.business,
        )

    def put_on(self, autopay: Autopay) -> Autopay:
        """Check these details and set them on an enrollment, without saving it."""
        number = checked_number(self.number)
        routing = checked_routing(self.routing)
        autopay.kind = checked_kind(self.kind)
        autopay.routing = routing
        autopay.sealed = seal(number.encode())
        autopay.last_four = number[-4:]
        autopay.business = self.business
        return autopay


class _Authorization(NamedTuple):
    """What one row of a file says about an account."""

    bank: Bank
    authorized_on: date


def _without_separators(text: str) -> str:
    return re.sub(r"[ -]", "", text)


def checked_routing(text: str) -> str:
    digits = _without_separators(text)
    if not is_routing_number(digits):
        raise BadValue(_("That is not a routing number. Copy the nine digits at the bottom left of a check."))
    return digits


def checked_number(text: str) -> str:
    digits = _without_separators(text)
    if not re.fullmatch(r"[0-9]{4,17}", digits):
        raise BadValue(_("A bank account number has from 4 to 17 digits."))
    return digits


def checked_kind(text: str) -> str:
    kind = KINDS_BY_ABBREVIATION.get(text.lower(), text.lower())
    if kind not in Autopay.Kind.values:
        raise BadValue("it must be checking or savings.")
    return kind


def current(account: Account) -> Autopay | None:
    return account.autopays.filter(ended_on=None).first()


def is_paying(account: Account) -> bool:
    """Say whether autopay is on, and not paused."""
    return account.autopays.filter(ended_on=None, paused_on=None).exists()


def same_bank_account(one: Autopay, other: Autopay) -> bool:
    if one.pk == other.pk:
        return True
    return one.routing == other.routing and unseal(one.sealed) == unseal(other.sealed)


def terms(account: Account) -> str:
    """Return the words that a customer agrees to, in the language that they are reading."""
    debits = _(
        "I authorize %(utility)s to debit this bank account, on each due date or soon after, for what is then owed on "
        "account %(account)s, including anything past due, and to correct a debit made in error. Each statement gives "
        "the amount and the date. This holds until I cancel it, in the portal or by telling the office, at least "
        "three business days before a debit."
    ) % {"utility": account.utility.name, "account": account.number}
    retries = _("A debit that my bank returns may be presented up to two more times.")
    fee_cents = account.utility.cents_of("returned_payment_fee")
    if not fee_cents:
        return f"{debits} {retries}"
    fee = _(
        "If a debit is returned for insufficient or uncollected funds, I also authorize a one-time electronic "
        "transfer from this bank account to collect a fee of %(fee)s."
    ) % {"fee": cents(fee_cents)}
    return f"{debits} {retries} {fee}"


def pause(autopay: Autopay, why: str, actor: Actor) -> None:
    autopay.paused_on = autopay.paused_on or autopay.utility.today()
    audit.save(autopay, actor, f"Paused: {why}")


def stop(autopay: Autopay, why: str, actor: Actor) -> None:
    autopay.ended_on = autopay.utility.today()
    autopay.why_ended = why[:MAX_REASON_LENGTH]
    audit.save(autopay, actor, why)


@transaction.atomic
def enroll(*, account: Account, bank: Bank, name: str, actor: Actor, paper: tuple[date, str] | None = None) -> Autopay:
    """Record a holder's own agreement or, for staff, the date of a signed form and where it is kept."""
    if paper:
        require(actor, Permission.POST_MONEY, account.utility_id)
    else:
        require_holder(actor, account)
        if not account.utility.takes_autopay:
            raise Refusal(_("Autopay is not offered."))
    lock_accounts([account.pk])
    earlier = current(account)
    if earlier:
        stop(earlier, "Replaced", actor)

    autopay = Autopay(utility=account.utility, account=account, name=name)
    if paper:
        autopay.authorized_on, autopay.authorization = paper
    else:
        autopay.agreed_by_id = actor.pk
        autopay.authorized_on = account.utility.today()
        autopay.authorization = terms(account)
    bank.put_on(autopay)
    audit.save(autopay, actor, "Signed form" if paper else "Agreed in the portal")
    tell(account, key=f"autopay:{autopay.pk}:started", template="autopay", autopay=autopay)
    return autopay


@transaction.atomic
def cancel(*, account: Account, actor: Actor, reason: str = "Canceled by the customer") -> None:
    require_holder(actor, account, or_staff=True)
    lock_accounts([account.pk])
    autopay = current(account)
    if autopay:
        stop(autopay, reason, actor)
        tell(account, key=f"autopay:{autopay.pk}:stopped", template="autopay", autopay=autopay)


def _read_authorization(row: Row) -> _Authorization:
    bank = Bank(
        # A spreadsheet drops a routing number's leading zero.
        routing=row.need("routing", lambda text: checked_routing(text.zfill(9))),
        number=row.need("bank_account", checked_number),
        kind=row.need("kind", checked_kind),
        business=bool(row.maybe("business", yes_or_no)),
    )
    return _Authorization(bank=bank, authorized_on=row.day("authorized_on"))


@contextmanager
def _no_data_as_headings() -> Iterator[None]:
    """In a file with no headings, a row of bank details would be offered to staff as if it were them."""
    try:
        yield
    except UnknownHeadings as refusal:
        if re.search("[0-9]{4}", " ".join(refusal.details["headings"])):
            refusal.details["headings"] = []
        raise


def _supersedes(authorization: _Authorization, latest: Autopay) -> bool:
    """Say whether a row replaces an enrollment. An old file must not undo a cancellation, or the bank's correction."""
    if authorization.authorized_on != latest.authorized_on:
        return authorization.authorized_on > latest.authorized_on
    if latest.ended_on or latest.paused_on or latest.corrected or latest.agreed_by_id:
        return False
    return authorization.bank != Bank.of(latest)


@prepared_on_a_copy
def import_autopay(
    *, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly, preview: bool = False
) -> Imported:
    require(actor, Permission.POST_MONEY, utility.pk)
    with _no_data_as_headings():
        table = parse_table(with_mappings(source, utility, "autopay"), AUTOPAY)
    with import_transaction(preview=preview, row_count=len(table.rows)):
        return _enroll_rows(utility=utility, table=table, actor=actor, file_name=source.name, progress=progress)


def _read_authorizations(utility: Utility, table: ParsedTable) -> dict[int, _Authorization]:
    """Return a file's authorizations by account id, or refuse the file for its bad rows."""
    account_ids = dict(Account.objects.filter(utility=utility).values_list("number", "pk"))
    authorizations: dict[int, _Authorization] = {}
    for row in table.rows:
        with table.problems.of_row(row.number):
            account_id = account_ids.get(row.need("account", str))
            if not account_id:
                raise BadCell("account", f"{utility} has no account of that number.")
            authorization = _read_authorization(row)
            first_given = authorizations.setdefault(account_id, authorization)
            if first_given != authorization:
                raise BadCell("account", "an earlier row gives this account other details.")
    table.problems.refuse()
    return authorizations


def _new_enrollments(
    *,
    utility: Utility,
    account_ids: list[int],
    authorizations: Mapping[int, _Authorization],
    reason: str,
    done: Imported,
    actor: Actor,
) -> list[Autopay]:
    """Lock some accounts, stop the enrollments that the file replaces, and return the new ones, unsaved."""
    lock_accounts(account_ids)
    existing = Autopay.objects.filter(account__in=account_ids).order_by("pk")
    latest_by_account = {autopay.account_id: autopay for autopay in existing}
    accounts = Account.objects.filter(pk__in=account_ids).order_by("pk")
    enrollments = []
    for account_id, name in accounts.values_list("pk", "customer__name"):
        authorization = authorizations[account_id]
        latest = latest_by_account.get(account_id)
        if latest and not _supersedes(authorization, latest):
            done.add("stopped since, and left so" if latest.ended_on else "already enrolled")
            continue
        if latest and not latest.ended_on:
            stop(latest, "Replaced", actor)
        autopay = Autopay(
            utility=utility,
            account_id=account_id,
            name=name,
            authorized_on=authorization.authorized_on,
            authorization=reason,
        )
        enrollments.append(authorization.bank.put_on(autopay))
    return enrollments


def _enroll_rows(*, utility: Utility, table: ParsedTable, actor: Actor, file_name: str, progress: Progress) -> Imported:
    done = table.done
    # A preview would store these samples of the file, and they may hold bank account numbers.
    done.understood.rows = []
    done.understood.accented = [text for text in done.understood.accented if not any(map(str.isdigit, text))]
    authorizations = _read_authorizations(utility, table)
    reason = f"Imported from {file_name}"
    enrollments = []
    handled_count = 0
    for account_ids in chunks(sorted(authorizations), BATCH_SIZE):
        enrollments += _new_enrollments(
            utility=utility,
            account_ids=account_ids,
            authorizations=authorizations,
            reason=reason,
            done=done,
            actor=actor,
        )
        handled_count += len(account_ids)
        progress("Enrolling", handled_count, len(authorizations))
    audit.create_all(enrollments, actor, reason)
    done.add("accounts enrolled", len(enrollments))
    done.add_total("Autopay authorizations", len(authorizations))
    done.skipped(table.problems)
    return done
