"""Whatever changed a balance other than a bill, a payment or a penalty: by code, by clerk, and one by one."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, time
from heapq import merge
from typing import Any, NamedTuple

from django.db.models import F, Q, QuerySet, Sum

from accounts.models import LeakAdjustment, User
from billing.accounting.billing_reports import account_link
from billing.accounting.tie_out import TieSheet, tie_sheet
from billing.ledger.charge_accounts import TAX
from billing.ledger.queries import OWED, booked, booked_totals
from billing.ledger.totals.adding_up import with_causes
from billing.models import Entry, EntryTotal, FeeCode, LedgerAccount
from billing.models.fees import CODE_PREFIX
from billing.models.ledger import IS_OCCASIONAL
from common.errors import Refusal
from common.files.table_writer import Link, Sheet, money
from common.files.uncounted_rows import UncountedRows
from common.periods import DAY
from tariffs.models import Utility

Kind = Entry.Kind
ADJUSTING_KINDS = (
    Kind.CREDIT,
    Kind.CHARGE,
    Kind.FEE,
    Kind.WRITE_OFF,
    Kind.FORGONE,
    Kind.REFUND,
    Kind.MOVED,
    Kind.CERTIFIED,
    Kind.COMMISSION,
)
# These are routine, so only their reversals are adjustments. Each has its words for the tie to the ledger.
REVERSED_KINDS = {
    Kind.LATE: "Less late charges taken back, which are in their own account",
    Kind.PAYMENT: "Less payments reversed, which are in cash",
    Kind.OPENING: "Less opening balances reversed",
    Kind.APPLIED: "Less deposits held again",
}
ADJUSTMENT_ACCOUNTS = (
    LedgerAccount.ADJUSTMENTS,
    LedgerAccount.OTHER_REVENUE,
    LedgerAccount.FEE_REVENUE,
    LedgerAccount.BAD_DEBT,
    LedgerAccount.FORGONE,
    LedgerAccount.LOAD_RESPONSE,
    LedgerAccount.REFUNDS,
    LedgerAccount.MOVED_DEBT,
    LedgerAccount.TAX_ROLL,
    LedgerAccount.COMMISSION,
)
CHANGES_A_BALANCE = Q(debit=LedgerAccount.RECEIVABLE) | Q(credit=LedgerAccount.RECEIVABLE)
IS_TAX = Q(debit__startswith=f"{TAX}.") | Q(credit__startswith=f"{TAX}.")
# An entry's kind of adjustment, and who made it, are decided by these.
CAUSE_FIELDS = ("kind", "first_kind", "waives_late_charge", "first_fee_type", "first_code", "clerk")
NOBODY = "Operator or automatic"
AMOUNT = "Amount"
LINES_AT_A_TIME = 200


class Total(NamedTuple):
    code: str
    what: str
    clerk: str
    item_count: int
    charged_cents: int
    credited_cents: int  # This is below zero.


class Line(NamedTuple):
    day: date
    account: Link
    name: str
    code: str
    what: str
    reason: str
    clerk: str
    approver: str
    owed_cents: int


class _Names:
    """Puts the ids on a utility's entries into words."""

    def __init__(self, utility: Utility) -> None:
        self._codes = {code.pk: str(code) for code in FeeCode.objects.filter(utility=utility)}
        self._users: dict[int, str] = {}

    def code(self, code_id: int | None) -> str:
        return self._codes[code_id] if code_id else ""

    def user(self, user_id: int | None) -> str:
        if not user_id:
            return ""
        if user_id not in self._users:
            self._users[user_id] = str(User.objects.get(pk=user_id))
        return self._users[user_id]


def _what(cause: Any) -> str:
    label = Entry.FeeType(cause.first_fee_type).label if cause.first_fee_type else Kind(cause.first_kind).label
    if cause.kind != Kind.REVERSAL:
        return label
    if cause.first_kind == Kind.FEE or cause.waives_late_charge:
        return f"{label} waived"
    if cause.first_kind == Kind.LATE:
        return f"{label} withdrawn by a correction"
    return f"{label} reversed"


def _adjustments_among(described: Any) -> Any:
    """Keep the adjustments among some totals, or among some entries `with_causes`."""
    is_adjustment = Q(first_kind__in=ADJUSTING_KINDS) | Q(kind=Kind.REVERSAL, first_kind__in=list(REVERSED_KINDS))
    return described.filter(CHANGES_A_BALANCE, is_adjustment)


def _entry_totals(adjustments: Any, names: _Names) -> Iterator[Total]:
    groups = adjustments.values(*CAUSE_FIELDS).annotate(
        item_count=Sum("count", filter=~IS_TAX, default=0),
        charged=Sum("amount_cents", filter=Q(debit=LedgerAccount.RECEIVABLE), default=0),
        credited=Sum("amount_cents", filter=Q(credit=LedgerAccount.RECEIVABLE), default=0),
    )
    for group in groups.values_list(*CAUSE_FIELDS, "item_count", "charged", "credited", named=True):
        yield Total(
            code=names.code(group.first_code),
            what=_what(group),
            clerk=names.user(group.clerk) or NOBODY,
            item_count=int(group.item_count),
            charged_cents=int(group.charged),
            credited_cents=-int(group.credited),
        )


def _entry_lines(adjustments: Any, names: _Names) -> Iterator[Line]:
    entries = adjustments.annotate(
        owed=OWED,
        number=F("account__number"),
        name=F("account__customer__name"),
        approver=F("adjustment__decided_by"),
    )
    fields = (*CAUSE_FIELDS, "day", "account", "number", "name", "memo", "approver", "owed")
    for entry in entries.order_by("day", "pk").values_list(*fields, named=True).iterator(LINES_AT_A_TIME):
        yield Line(
            day=entry.day,
            account=account_link(entry.account, entry.number),
            name=entry.name,
            code=names.code(entry.first_code),
            what=_what(entry),
            reason=entry.memo,
            clerk=names.user(entry.clerk) or NOBODY,
            approver=names.user(entry.approver),
            owed_cents=entry.owed,
        )


def _leak_lines(utility: Utility, first: date, last: date, names: _Names) -> Iterator[Line]:
    """A leak adjustment is a rebill and has no entry of its own, so its history says when it was granted."""
    records = LeakAdjustment.history.filter(
        utility=utility,
        state__in=[LeakAdjustment.State.GRANTED, LeakAdjustment.State.TAKEN_BACK],
        history_date__gte=datetime.combine(first, time.min, utility.zone),
        history_date__lt=datetime.combine(last + DAY, time.min, utility.zone),
    )
    for record in records.select_related("account__customer").order_by("history_date"):
        is_granted = record.state == LeakAdjustment.State.GRANTED
        yield Line(
            day=record.history_date.astimezone(utility.zone).date(),
            account=account_link(record.account_id, record.account.number),
            name=record.account.customer.name,
            code="",
            what="Leak adjustment" if is_granted else "Leak adjustment taken back",
            reason=record.repair if is_granted else record.history_change_reason,
            clerk=names.user(record.asked_by_id if is_granted else record.history_user_id) or NOBODY,
            approver=names.user(record.decided_by_id) if is_granted else "",
            owed_cents=-record.credit_cents if is_granted else record.credit_cents,
        )


def _as_total(line: Line) -> Total:
    return Total(
        code=line.code,
        what=line.what,
        clerk=line.clerk,
        item_count=1,
        charged_cents=max(line.owed_cents, 0),
        credited_cents=min(line.owed_cents, 0),
    )


def _totals_sheet(
    totals: Iterable[Total], *, title: str, headings: Sequence[str], key: Callable[[Total], tuple[str, ...]]
) -> Sheet:
    groups = defaultdict(list)
    for total in totals:
        groups[key(total)].append(total)
    rows = []
    for group_key, group in sorted(groups.items()):
        charged_cents = sum(total.charged_cents for total in group)
        credited_cents = sum(total.credited_cents for total in group)
        amounts = [money(charged_cents), money(credited_cents), money(charged_cents + credited_cents)]
        rows.append([*group_key, sum(total.item_count for total in group), *amounts])
    all_headings = [*headings, "Number", "Charged", "Credited", "Net"]
    return Sheet(title, all_headings, rows).summed(*range(len(headings), len(all_headings)))


def _line_rows(adjustments: Any, *, leaks: Sequence[Line], names: _Names) -> Iterator[list[Any]]:
    for *words, owed_cents in merge(_entry_lines(adjustments, names), leaks, key=lambda line: line.day):
        yield [*words, money(owed_cents)]


def _lines_sheet(adjustments: Any, *, leaks: Sequence[Line], totals: Sequence[Total], names: _Names) -> Sheet:
    headings = ["Day", "Account", "Name", "Code", "What", "Reason", "Clerk", "Approved by", AMOUNT]
    rows = UncountedRows(lambda: _line_rows(adjustments, leaks=leaks, names=names))
    total = ["Total", *[None] * (len(headings) - 2), money(_net_cents(totals))] if totals else ()
    note = "By the day on which each was booked. An amount below zero lowers the balance. A fee's tax has its own line."
    return Sheet("Each adjustment", headings, rows, total=total, note=note)


def _net_cents(totals: Iterable[Total]) -> int:
    return sum(total.charged_cents + total.credited_cents for total in totals)


def _owed_cents(entries: QuerySet[EntryTotal]) -> int:
    return int(entries.aggregate(cents=Sum(OWED, default=0))["cents"])


def _adjustment_accounts_cents(entries: QuerySet[EntryTotal]) -> int:
    """Return the credits less the debits in the ledger's accounts for adjustments, whatever the entries' kinds."""
    sums = {}
    for side in ("credit", "debit"):
        is_on_side = Q((f"{side}__in", ADJUSTMENT_ACCOUNTS)) | Q((f"{side}__startswith", CODE_PREFIX))
        sums[f"{side}_cents"] = Sum("amount_cents", filter=is_on_side, default=0)
    totals = entries.aggregate(**sums)
    return int(totals["credit_cents"] - totals["debit_cents"])


def _tie(
    *, entries: QuerySet[EntryTotal], adjustments: Any, totals: Sequence[Total], leaks: Sequence[Line]
) -> TieSheet:
    items = {"Less leak adjustments, which are in their rebills": -sum(line.owed_cents for line in leaks)}
    for kind, label in REVERSED_KINDS.items():
        items[label] = -_owed_cents(adjustments.filter(first_kind=kind))
    items["Less tax on fees, which is owed to its payee"] = -_owed_cents(adjustments.filter(IS_TAX))
    without_balances = entries.exclude(CHANGES_A_BALANCE)
    items["Plus entries in those accounts that change no balance"] = _adjustment_accounts_cents(without_balances)
    return tie_sheet(
        reported={AMOUNT: _net_cents(totals)},
        items={label: {AMOUNT: cents} for label, cents in items.items()},
        ledger={AMOUNT: _adjustment_accounts_cents(entries)},
        ledger_words="The ledger's accounts for fees, credits, refunds and write-offs",
    )


def adjustment_sheets(utility: Utility, first: date, last: date) -> list[Sheet]:
    if last < first:
        raise Refusal("The last day comes before the first.")
    names = _Names(utility)
    entries = booked_totals(utility, first, last)
    adjustments = _adjustments_among(entries)
    each_adjustment = _adjustments_among(with_causes(booked(utility, first, last).filter(IS_OCCASIONAL)))
    leaks = list(_leak_lines(utility, first, last, names))
    totals = [*_entry_totals(adjustments, names), *map(_as_total, leaks)]
    return [
        _totals_sheet(totals, title="By code", headings=["Code", "What"], key=lambda total: (total.code, total.what)),
        _totals_sheet(
            totals,
            title="By clerk",
            headings=["Clerk", "Code", "What"],
            key=lambda total: (total.clerk, total.code, total.what),
        ),
        _tie(entries=entries, adjustments=adjustments, totals=totals, leaks=leaks),
        _lines_sheet(each_adjustment, leaks=leaks, totals=totals, names=names),
    ]
