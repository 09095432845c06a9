"""Payment plans that an old system agreed. A plan posts nothing, so its debt must be among the opening balances."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import NamedTuple

from accounts.imports.mappings import with_mappings
from billing.models import Entry, Plan
from billing.opening.rows import ACCOUNT, AccountInFile, accounts_in, positive_cents
from billing.receivables import late_charges
from billing.receivables.allocation import allocate
from billing.receivables.budget import BROUGHT_OVER
from billing.receivables.cases import take_off_list
from billing.receivables.plan_rules import plan_debt_cents
from billing.receivables.plans import correct_plan
from billing.receivables.records import AccountRecords, records_of
from common.access import Actor, require
from common.db import audit
from common.files.importing import Imported, ParsedTable, import_transaction, parse_table, previewed_on_a_copy
from common.files.layouts import Column, Layout
from common.files.problems import BadCell
from common.files.rows import Row
from common.files.sources import Source
from common.periods import DAY
from common.permissions import Permission
from common.progress import Progress, quietly
from common.web.filters import cents
from tariffs.models import Utility

PLANS = Layout(
    "a file of payment plans",
    (
        ACCOUNT,
        Column("debt", "number", required=True, aliases=("amount", "balance", "plan balance", "remaining")),
        Column("installment", "number", required=True, aliases=("installment amount", "payment", "monthly payment")),
        Column("next_due", "date", required=True, aliases=("next due date", "next payment date", "due date")),
    ),
    may_have_totals=True,
)
ALL_DEBTS = "Debt on payment plans"
ALL_INSTALLMENTS = "Installments"
MOST_INSTALLMENTS = 240
A_YEAR = timedelta(days=366)


class OldPlan(NamedTuple):
    debt_cents: int
    installment_cents: int
    next_due: date


@previewed_on_a_copy
def import_plans(
    *, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly, preview: bool = False
) -> Imported:
    """Put each account on the plan that it had. The account's balances must be imported first."""
    require(actor, Permission.POST_MONEY, utility.pk)
    table = parse_table(with_mappings(source, utility, "plans"), PLANS)
    with import_transaction(preview=preview, row_count=len(table.rows)):
        for batch in accounts_in(utility=utility, table=table, progress=progress):
            _store_batch(utility=utility, batch=batch, table=table, actor=actor)
        table.problems.refuse()
        table.done.skipped(table.problems)
    return table.done


def _store_batch(*, utility: Utility, batch: Mapping[int, AccountInFile], table: ParsedTable, actor: Actor) -> None:
    new_ids = []
    for account_id, records in records_of(utility, batch).items():
        in_file = batch[account_id]
        row = in_file.only_row(table.problems, what="plan")
        with table.problems.of_row(row.number):
            old = _read_row(row)
            if old in map(_as_imported, records.plans):
                table.done.add("already there")
            else:
                records.plans.append(audit.save(_plan_for(in_file, old, records=records), actor, BROUGHT_OVER))
                correct_plan(records, actor)  # Payments since the switch may have paid it off.
                new_ids.append(account_id)
                table.done.add("plans added")
            table.done.add_cents(ALL_DEBTS, old.debt_cents)
            table.done.add_cents(ALL_INSTALLMENTS, old.installment_cents)
    take_off_list(new_ids, "A payment plan was brought over", actor)
    late_charges.reconsider(utility, dict.fromkeys(new_ids, date.min), actor.pk, memo=late_charges.CORRECTED)


def _read_row(row: Row) -> OldPlan:
    return OldPlan(
        debt_cents=positive_cents(row, "debt"),
        installment_cents=positive_cents(row, "installment"),
        next_due=row.day("next_due"),
    )


def _as_imported(plan: Plan) -> OldPlan:
    return OldPlan(debt_cents=plan.agreed_cents, installment_cents=plan.installment_cents or 0, next_due=plan.first_due)


def _plan_for(in_file: AccountInFile, old: OldPlan, *, records: AccountRecords) -> Plan:
    """Return the plan, which is not saved yet."""
    account = in_file.account
    for plan in records.plans:
        if plan.ended_on is None:
            raise BadCell(
                "debt", f"it already has another plan, for {cents(plan.cents)}. End that on the account's page first."
            )
    last_day = max(records.utility.today(), in_file.start_date)
    if not in_file.start_date - A_YEAR <= old.next_due <= last_day + A_YEAR:
        raise BadCell("next_due", f"{old.next_due} is more than a year from when billing starts. Check the year.")
    count = len(range(0, old.debt_cents, old.installment_cents))
    if count > MOST_INSTALLMENTS:
        raise BadCell("installment", f"it would take {count:,} installments, and the limit is {MOST_INSTALLMENTS}.")

    opening_ids = [entry.pk for entry in records.entries if entry.kind == Entry.Kind.OPENING]
    plan = Plan(
        utility=records.utility,
        account=account,
        cents=old.debt_cents,
        agreed_cents=old.debt_cents,
        last_entry_id=max(opening_ids, default=0),
        months=count,
        installment_cents=old.installment_cents,
        months_apart=account.billed_every,
        first_due=old.next_due,
    )
    _set_start(plan, records=records, first_day=in_file.start_date, last_day=last_day + DAY)
    return plan


def _set_start(plan: Plan, *, records: AccountRecords, first_day: date, last_day: date) -> None:
    """Start a plan on the first day, from the start of billing on, when all its debt was past due."""
    receivables = allocate(records)
    due_dates = [charge.due for charge in receivables.charges if charge.kind == Entry.Kind.OPENING]
    later_days = {due_date + DAY for due_date in due_dates if first_day <= due_date < last_day}
    most_cents = 0
    for day in sorted({first_day, *later_days}):
        plan.started_on = day
        most_cents = max(most_cents, plan_debt_cents(receivables, plan))
        if most_cents == plan.agreed_cents:
            return
    raise BadCell(
        "debt",
        f"it is {cents(plan.agreed_cents)}, but only {cents(most_cents)} of this account's opening balances is past "
        "due. Import the balances first, with the plan's debt among them and a due date that has passed.",
    )
