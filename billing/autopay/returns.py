"""What the bank sends back: returned debits, and notifications of change."""

from dataclasses import replace

from django.db import transaction
from django.utils.translation import gettext_lazy as _

from accounts.operations.locks import lock_accounts
from billing.autopay.enrolment import Bank, stop
from billing.autopay.nacha import Item, items_in
from billing.ledger.adjustments import fee
from billing.ledger.posting import post, reversal_of
from billing.letters import tell
from billing.models import Autopay, BankNotice, Debit, Entry
from common import audit
from common.access import Actor, require
from common.db import chunks
from common.errors import BadValue
from common.filters import cents
from common.progress import Progress, quietly
from common.tables.reading import Imported, Source
from tariffs.models import Utility

SHORT_OF_FUNDS = ("R01", "R09")
# Faults in our own entry, which bring no fee. Any code in neither list stops autopay.
OUR_FAULT = ("R06", "R11", "R17", "R18", "R19", "R22", "R24", "R25", "R26", "R27")
REASONS = {
    **dict.fromkeys(SHORT_OF_FUNDS, _("There was not enough money in the bank account.")),
    **dict.fromkeys(("R02", "R16", "R20"), _("The bank account is closed, or cannot be debited.")),
    **dict.fromkeys(("R03", "R04", "R13"), _("The bank could not find the account.")),
    **dict.fromkeys(("R05", "R07", "R08", "R10", "R29"), _("The bank was told not to pay it.")),
}
# Where each change code keeps each detail, in its corrected data.
CHANGES = {
    "C01": {"number": slice(0, 17)},
    "C02": {"routing": slice(0, 9)},
    "C03": {"routing": slice(0, 9), "number": slice(9, 29)},
    "C05": {"kind": slice(0, 2)},
    "C06": {"number": slice(0, 17), "kind": slice(17, 22)},
    "C07": {"routing": slice(0, 9), "number": slice(9, 26), "kind": slice(26, 28)},
}


@transaction.atomic
def import_ach_returns(*, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly) -> Imported:
    """Act once on each return and change. One that matches no debit changes nothing, and is kept for staff to see."""
    require(actor, "money.post", utility.pk)
    everything, done = items_in(source), Imported()
    items = [item for item in everything if item.code]
    done.understood = {"what": f"A NACHA file with {len(items):,} returns and notifications of change."}
    done.add("entries that are not returns, left alone", len(everything) - len(items))
    debits: dict[str, Debit] = {}
    for traces in chunks([item.original_trace for item in items], 500):
        sent = Debit.objects.filter(utility=utility, trace__in=traces, file__void=False).select_related("autopay")
        debits |= {debit.trace: debit for debit in sent.order_by("pk")}
    lock_accounts({debit.autopay.account_id for debit in debits.values()})
    for count, item in enumerate(items, 1):
        debit, is_change = debits.get(item.original_trace), item.code.startswith("C")
        if doubt := _doubt(item, debit):
            debit = None
            done.notes.append(f"{item.code} for trace {item.original_trace}, {cents(item.cents)}: {doubt}")
        facts = {"trace": item.original_trace, "code": item.code, "cents": item.cents * (1 if item.is_debit else -1)}
        notice, new = BankNotice.objects.get_or_create(
            utility=utility, debit=debit, **facts, defaults={"outcome": doubt, "received_on": utility.today()}
        )
        if debit and new:
            debit.refresh_from_db()
            what, notice.outcome = (_change if is_change else _take_back)(item, debit, actor)
            notice.save()
            done.notes.append(f"{item.code} for account {debit.autopay.account.number}: {notice.outcome}")
        else:
            what = "already dealt with" if debit else "matching no debit"
        done.add(what)
        progress("Returns", count, len(items))
    return done


def _doubt(item: Item, debit: Debit | None) -> str:
    is_return = item.code.startswith("R")
    if is_return and not item.is_debit:
        return "It is a returned credit, so no payment is reversed."
    if not debit:
        return "No debit of ours has that trace number, so nothing is changed."
    if is_return and item.cents != debit.entry.amount_cents:
        return f"Our debit with that trace number was for {cents(debit.entry.amount_cents)}, so nothing is changed."
    if is_return and "R61" <= item.code <= "R77":
        return "The banks disagree about an earlier return. Ask yours about it. Nothing is changed."
    return ""


def _take_back(item: Item, debit: Debit, actor: Actor) -> tuple[str, str]:
    if debit.returned:
        return "already dealt with", f"It had already been returned, as {debit.returned}."
    autopay, utility = Autopay.objects.get(pk=debit.autopay_id), debit.utility
    account, postings = autopay.account, []
    if not Entry.objects.filter(reverses=debit.entry).exists():
        postings.append(reversal_of(debit.entry, utility.today(), f"Payment returned by the bank ({item.code})"))
    charge = fee(account, "returned_payment_fee", debit.entry_id)
    charged = 0 if item.code in OUR_FAULT else charge.owed_cents
    if charged and not Entry.objects.filter(utility=utility, key=charge.key).exists():
        postings.append(charge)
    post(utility.pk, postings, actor.pk)
    Debit.objects.filter(pk=debit.pk).update(returned=item.code)
    if stopped := item.code not in SHORT_OF_FUNDS + OUR_FAULT and not autopay.ended_on:
        stop(autopay, f"Returned by the bank ({item.code})", actor)
    context = {"amount": cents(item.cents), "code": item.code, "why": REASONS.get(item.code), "stopped": stopped}
    tell(account, f"returned:{debit.pk}", "returned", fee=charged and cents(charged), **context)
    added = f", with a fee of {cents(charged)}" * bool(charged)
    return (
        "payments reversed",
        f"The payment of {cents(item.cents)} is reversed{added}.{' Autopay is stopped.' * stopped}",
    )


def _change(item: Item, debit: Debit, actor: Actor) -> tuple[str, str]:
    autopay, left = Autopay.objects.get(pk=debit.autopay_id), "changes for staff to look at"
    if autopay.ended_on:
        return "changes not needed", "That authorization has ended, so nothing is changed."
    given = {name: item.corrected[place].strip() for name, place in CHANGES.get(item.code, {}).items()}
    if "kind" in given:
        given["kind"] = {"2": "checking", "3": "savings"}.get(given["kind"][:1], "")
    if item.code == "C04" and item.corrected:
        autopay.name = item.corrected[:22].strip()
    elif not given:
        return left, "It is not a change of bank details. Ask your bank what it wants."
    try:
        replace(Bank.of(autopay), **given).put_on(autopay)  # type: ignore[arg-type]
    except BadValue:
        return left, "The new details are not valid, so nothing is changed. Ask the customer for them."
    autopay.corrected = True
    audit.save(autopay, actor, f"Notification of change {item.code}")
    return "bank details corrected", f"The details are corrected: {autopay.kind}, ending {autopay.last_four}."
