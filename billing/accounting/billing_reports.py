"""The office's reports, each as sheets."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery
from django.urls import reverse

from accounts.metering.service_facts import services_of
from accounts.metering.usage import cycle_end
from accounts.models import Account, Service, ServiceTerms
from billing.bills.chain import issued_periods, latest_periods
from billing.bills.runs.between_bills import between_bills
from billing.bills.use_totals import UseColumns, by_group, sum_periods
from billing.ledger.totals.debts_by_age import debt_totals, debts_by_account
from billing.models import Balance, Bill, BilledPeriod
from common.db.queries import chunks
from common.files.long_rows import LongRows
from common.files.table_writer import Link, Sheet, money
from common.money import number
from common.periods import Month
from common.web.views import url_of
from tariffs.models import Utility
from tariffs.queries import rates_on_offer
from tariffs.rating import Carried
from tariffs.rating.fit import Size, size_misfit
from tariffs.rating.rates import Rate

AGES = {"Up to 30 days": 30, "31 to 60": 60, "61 to 90": 90}  # Each heading has the most days that it covers.
AGE_HEADINGS = (*AGES, "Over 90")
MONTHS_TO_MISFIT = 3  # A service is too small for its rate only once it has this many months of peaks.
BATCH_SIZE = 400


def account_link(pk: int, number: str) -> Link:
    return Link(number, reverse("account", args=[pk]))


def aged_cents(utility: Utility, today: date) -> dict[int, list[int]]:
    """Return what each account in debt owes, by age. Payments settle the oldest, so what is left is the newest."""
    return debts_by_account(Balance.objects.filter(utility=utility), today)


def aging(utility: Utility, today: date) -> list[Sheet]:
    totals = debt_totals(utility, today)
    debtors = Account.objects.filter(utility=utility, ledger_balance__owed_cents__gt=0).order_by("number")
    rows = LongRows(
        debtors.values_list("pk", "number", "customer__name"),
        lambda accounts: _aging_rows(accounts, today),
        count=totals.debtor_count,
    )
    headings = ["Account", "Name", *AGE_HEADINGS, "Owed"]
    total = ["Total", None, *_aged_amounts(totals.cents_by_age)] if totals.debtor_count else ()
    note = "By the days since each charge was billed. Accounts in credit are left out."
    return [Sheet("Money owed by age", headings, rows, total=total, note=note)]


def _aging_rows(accounts: Sequence[tuple[int, str, str]], today: date) -> list[list[Any]]:
    aged = debts_by_account(Balance.objects.filter(account__in=[account_id for account_id, *_ in accounts]), today)
    return [
        [account_link(account_id, account_number), name, *_aged_amounts(aged[account_id])]
        for account_id, account_number, name in accounts
    ]


def _aged_amounts(cents_by_age: Sequence[int]) -> list[Any]:
    return [*map(money, cents_by_age), money(sum(cents_by_age))]


def _revenue_sheet(periods: QuerySet[BilledPeriod], *, title: str, group_by: Mapping[str, str]) -> Sheet:
    """Total some periods, before tax. `group_by` gives the field to group by under each leading heading."""
    all_sums = sum_periods(periods, *group_by.values(), cents=F("total_cents") - F("tax_cents"))
    uses = UseColumns(all_sums)
    uses.keep_usual_columns()
    rows = []
    for group, group_sums in by_group(all_sums).items():
        period_count = sum(sums.period_count for sums in group_sums)
        rows.append([*group, period_count, *uses.cells(group_sums), money(sum(sums.cents for sums in group_sums))])
    headings = [*group_by, "Services billed", *uses.headings, "Revenue"]
    return Sheet(title, headings, rows, note=uses.note).summed(*range(len(group_by), len(headings)))


def revenue(utility: Utility, first: Month, last: Month) -> list[Sheet]:
    periods = issued_periods().filter(bill__utility=utility, bill__month__range=(first, last))
    return [
        _revenue_sheet(periods, title="By rate", group_by={"Rate": "rate"}),
        _revenue_sheet(periods, title="By month", group_by={"Month": "bill__month"}),
        _revenue_sheet(periods, title="By month and rate", group_by={"Month": "bill__month", "Rate": "rate"}),
    ]


def register_row(bill: Bill) -> list[Any]:
    label = str(bill) if bill.number else bill.get_status_display()
    notes = bill.plain_reason or " ".join([*bill.details.unusual, *bill.details.notices])
    return [
        account_link(bill.account_id, bill.details.addressee.account_number),
        bill.details.addressee.name,
        Link(label, url_of(bill)),
        money(bill.total_cents),
        notes,
    ]


def _why_unbilled(*, unissued_bill: Bill | None, start_date: date, month: Month, cycle: int) -> str:
    if unissued_bill:
        return f"Held. {unissued_bill.plain_reason}" if unissued_bill.reason else "Drafted, but not issued."
    if start_date >= cycle_end(month, cycle):
        return "It started after this month's read."
    return "No run has billed it."


def unbilled(utility: Utility, month: Month) -> list[Sheet]:
    """Name every service that was active in a month, and has no issued bill that reaches that far."""
    reaches_month = Q(bill__month__gte=month) | Q(end__gte=OuterRef("end_date"))
    billed = issued_periods().filter(reaches_month, service=OuterRef("pk"))
    services = Service.objects.filter(~Exists(billed), utility=utility, start_date__lt=cycle_end(month, 1))
    latest_terms = ServiceTerms.objects.filter(service=OuterRef("pk")).order_by("-effective_from")
    with_rates = services.annotate(rate_code=Subquery(latest_terms.values("rate__code")[:1]))
    service_rows = with_rates.order_by("account__number", "pk").values_list(
        "account",
        "account__number",
        "account__customer__name",
        "account__cycle",
        "premises__address",
        "rate_code",
        "start_date",
    )
    unissued = Bill.objects.filter(utility=utility, month=month, number=None).defer("details")
    unissued_bills = {bill.account_id: bill for bill in unissued}
    accounts = Account.objects.filter(pk__in=services.values("account"))
    not_due_ids = between_bills(utility, month, accounts) - unissued_bills.keys()
    rows = []
    for account_id, account_number, name, cycle, address, rate_code, start_date in service_rows:
        if account_id in not_due_ids:
            continue
        why = _why_unbilled(
            unissued_bill=unissued_bills.get(account_id), start_date=start_date, month=month, cycle=cycle
        )
        rows.append([account_link(account_id, account_number), name, address, rate_code or "", cycle, why])
    note = f"Left out, because they are not monthly and not yet due: {len(not_due_ids):,}." if not_due_ids else ""
    headings = ["Account", "Name", "Service at", "Rate", "Cycle", "Why"]
    return [Sheet(f"Not billed for {month.name}", headings, rows, note=note)]


def _eligibility_warning(rules: Rate, peaks_kw: Mapping[Month, Decimal]) -> str | None:
    if rules.conditions.periods > 1:
        return _counted_periods_warning(rules, peaks_kw)
    monthly_peaks_kw = _last_years(peaks_kw)
    months = len(monthly_peaks_kw)
    too_high = [kw for kw in monthly_peaks_kw if rules.is_above_limit(kw)]
    if rules.most_kw and too_high:
        side = "At or above" if rules.most_kw in too_high else "Above"
        return f"{side} {number(rules.most_kw)} kW in {len(too_high)} of {months} months."
    if rules.least_kw and months >= MONTHS_TO_MISFIT and rules.is_below_limit(max(monthly_peaks_kw)):
        side = "At or below" if rules.least_kw in monthly_peaks_kw else "Below"
        return f"{side} {number(rules.least_kw)} kW in all {months} months."
    return None


def _counted_periods_warning(rules: Rate, peaks_kw: Mapping[Month, Decimal]) -> str | None:
    """Apply a test that counts the billing periods of a calendar year, to this year and the last."""
    recent_kw = {month: kw for month, kw in peaks_kw.items() if month.year >= max(peaks_kw).year - 1}
    misfit = size_misfit(rules, Size(peaks_kw=recent_kw))
    if misfit is None or len(recent_kw) < rules.conditions.periods:
        return None
    counted = f"Passed {number(misfit.limit)} kW in {misfit.periods} of a calendar year's billing periods"
    if misfit.side == "above":
        return f"{counted}, which is too many."
    return f"{counted}, and the rate needs {rules.conditions.periods}."


def _last_years(peaks_kw: Mapping[Month, Decimal]) -> list[Decimal]:
    return [kw for month, kw in peaks_kw.items() if max(peaks_kw).since(month) < 12]


def _peaks_by_month(carried: Carried) -> dict[Month, Decimal]:
    """Return the highest peak of each month that a service's bills carry."""
    highest_kw: dict[Month, Decimal] = defaultdict(Decimal)
    for peak in carried.peaks:
        highest_kw[peak.month] = max(highest_kw[peak.month], peak.kw)
    return highest_kw


class _ServicePeaks(NamedTuple):
    account_id: int
    account_number: str
    customer_name: str
    rate_code: str
    peaks_kw: dict[Month, Decimal]


def _peaks_of_running_services(accounts: QuerySet[Account]) -> Iterator[_ServicePeaks]:
    account_rows = accounts.order_by("number").distinct().values_list("pk", "number", "customer__name")
    for batch in chunks(account_rows, BATCH_SIZE):
        account_ids = [account_id for account_id, _number, _name in batch]
        services = services_of(account_ids)
        last_billed = latest_periods(account_ids)
        for account_id, account_number, name in batch:
            for service in services[account_id]:
                if service.end != date.max or service.id not in last_billed:
                    continue
                yield _ServicePeaks(
                    account_id=account_id,
                    account_number=account_number,
                    customer_name=name,
                    rate_code=service.terms[-1].rate,
                    peaks_kw=_peaks_by_month(last_billed[service.id].carried.for_engine()),
                )


def eligibility_warnings(utility: Utility) -> list[Sheet]:
    """List the services whose peaks of the last 12 billed months do not fit their rate."""
    offers = rates_on_offer(utility)
    limited_codes = [code for code, offer in offers.items() if offer.rules.least_kw or offer.rules.most_kw]
    accounts = Account.objects.filter(
        utility=utility, services__terms__rate__code__in=limited_codes, services__end_date=None
    )
    rows = []
    for service in _peaks_of_running_services(accounts):
        offer = offers[service.rate_code]
        why = _eligibility_warning(offer.rules, service.peaks_kw)
        if why:
            link = account_link(service.account_id, service.account_number)
            rows.append([link, service.customer_name, offer.schedule.title, max(_last_years(service.peaks_kw)), why])
    return [Sheet("Demand that does not fit its rate", ["Account", "Name", "Rate", "Highest kW", "Why"], rows)]
