"""Old debts that wait: lists to hand over, and debts that have changed since they were handed over or moved."""

from collections.abc import Iterator
from itertools import groupby

from django.db.models import Exists, OuterRef
from django.urls import reverse

from billing.debts.owed import accounts_out_of_service
from billing.debts.standing import BATCH_SIZE, cents_left, referrals_in_full, unreported
from billing.ledger.queries import balances_cents
from billing.models import DebtMove, Referral, ReferralList
from common.db.caching import cached_source
from common.db.queries import chunks
from common.inbox import InboxItem, counted, usual_deadline
from common.permissions import Permission
from common.web.filters import cents
from tariffs.models import Utility


@cached_source
def waiting_old_debts(utility: Utility) -> Iterator[InboxItem]:
    lists = list(ReferralList.objects.filter(utility=utility).exclude(state=ReferralList.State.WITHDRAWN))
    for referral_list in lists:
        if referral_list.state == ReferralList.State.WAITING and referral_list.earliest <= utility.today():
            yield _list_to_hand_over(referral_list)
    if lists:
        yield from _credits_to_use(utility)
        yield from _changes_to_report(utility)
    yield from _balances_left_behind(utility)


def _list_to_hand_over(referral_list: ReferralList) -> InboxItem:
    asker_id = referral_list.asked_by_id
    return InboxItem(
        key=f"referral-list:{referral_list.pk}",
        title=f"Hand list {referral_list.pk} over to {referral_list.recipient}, or withdraw it",
        url=reverse("referral-list", args=[referral_list.pk]),
        utility_id=referral_list.utility_id,
        permission=Permission.APPROVE_MONEY,
        since=referral_list.earliest,
        deadline=usual_deadline(referral_list.earliest),
        not_for_user_ids=frozenset([asker_id] if asker_id and referral_list.utility.second_approver else []),
    )


def _credits_to_use(utility: Utility) -> Iterator[InboxItem]:
    certified = referrals_in_full().filter(
        utility=utility, state=Referral.State.SENT, referral_list__kind=ReferralList.Kind.TAX_ROLL
    )
    for batch in chunks(certified.order_by("pk"), BATCH_SIZE):
        balances = balances_cents(referral.account_id for referral in batch)
        in_credit = [referral for referral in batch if balances[referral.account_id] < 0]
        left_cents = cents_left(in_credit)
        for referral in in_credit:
            if left_cents[referral.pk]:
                yield InboxItem(
                    key=f"referral:{referral.pk}:credit",
                    title=f"Use or refund the credit on account {referral.account}",
                    detail="Its debt is on the tax roll, where the county would collect it a second time.",
                    url=reverse("referral", args=[referral.pk]),
                    utility_id=utility.pk,
                    permission=Permission.POST_MONEY,
                    since=referral.account.entries.latest("pk").date,
                )


def _changes_to_report(utility: Utility) -> Iterator[InboxItem]:
    changed = unreported(referrals_in_full().filter(utility=utility).order_by("referral_list"))
    for referral_list, referrals in groupby(changed, key=lambda referral: referral.referral_list):
        yield InboxItem(
            key=f"referral-list:{referral_list.pk}:changes",
            title=f"Tell {referral_list.recipient} of {counted(len(list(referrals)), 'changed debt')}",
            detail="Until you do, they go on collecting the old amount.",
            url=reverse("referral-list", args=[referral_list.pk]),
            utility_id=utility.pk,
            permission=Permission.POST_MONEY,
            since=utility.today(),
            deadline=utility.today(),
            is_mailed=False,
        )


def _balances_left_behind(utility: Utility) -> Iterator[InboxItem]:
    """A rebill, a fee or a payment can reach a closed account after its debt has moved, where no statement shows it."""
    closed = accounts_out_of_service(utility)
    old_is_closed = Exists(closed.filter(pk=OuterRef("old_account")))
    new_is_closed = Exists(closed.filter(pk=OuterRef("new_account")))
    moves = DebtMove.objects.filter(old_is_closed, ~new_is_closed, utility=utility, reversed_on=None)
    moves = moves.select_related("old_account__customer", "new_account")
    latest_moves = {move.old_account_id: move for move in moves.order_by("pk")}
    for batch in chunks(latest_moves, BATCH_SIZE):
        for account_id, balance_cents in balances_cents(batch).items():
            if balance_cents:
                yield _balance_left_behind(latest_moves[account_id], balance_cents=balance_cents)


def _balance_left_behind(move: DebtMove, *, balance_cents: int) -> InboxItem:
    old_account = move.old_account
    detail = f"It came after the debt was moved to account {move.new_account.number}."
    if balance_cents > 0:
        title = f"Move the {cents(balance_cents)} that is left on account {old_account}"
        url = reverse("debt-move", args=[move.new_account_id], query={"number": old_account.number})
    else:
        title = f"Pass on the credit of {cents(-balance_cents)} on account {old_account}"
        detail += " Move the debt back, and then move whatever is still owed."
        url = reverse("account-old-debts", args=[move.new_account_id])
    return InboxItem(
        key=f"debt-move:{move.pk}:left:{balance_cents}",
        title=title,
        detail=detail,
        url=url,
        utility_id=move.utility_id,
        permission=Permission.POST_MONEY,
        since=old_account.entries.latest("pk").date,
    )
