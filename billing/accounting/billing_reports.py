"""The office's reports, each as sheets."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django.db.models import F, OuterRef, Q, QuerySet, Subquery
from django.urls import reverse

from accounts.metering.usage import cycle_end
from accounts.models import Account, Service, ServiceTerms
from billing.accounting.unbilled_services import Place, UnbilledPlaces
from billing.bills.totals.bills import POSTED
from billing.bills.totals.peaks import last_years, read_peaks, whole_watts
from billing.bills.totals.unbilled import unbilled_services
from billing.bills.use_totals import UseColumns, by_group, issued_totals, sum_totals
from billing.ledger.totals.debts_by_age import debt_totals, debts_by_account
from billing.models import Balance, Bill, PeakTally, RateTotal
from common.files.long_rows import LongRows
from common.files.table_writer import Link, Sheet, money
from common.money import number
from common.periods import Month
from common.web.views import url_of
from tariffs.models import Utility
from tariffs.queries import RateOnOffer, rates_on_offer
from tariffs.rating.fit import Size, size_misfit
from tariffs.rating.rates import Rate

AGES = {"Up to 30 days": 30, "31 to 60": 60, "61 to 90": 90}  # Each heading has the most days that it covers.
AGE_HEADINGS = (*AGES, "Over 90")
MONTHS_TO_MISFIT = 3  # A service is too small for its rate only once it has this many months of peaks.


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


def _revenue_sheet(totals: QuerySet[RateTotal], *, title: str, group_by: Mapping[str, str]) -> Sheet:
    """Total some periods, before tax. `group_by` gives the field to group by under each leading heading."""
    all_sums = sum_totals(totals, *group_by.values(), cents=F("total_cents") - F("tax_cents"))
    uses = UseColumns(all_sums)
    uses.keep_usual_columns()
    rows = []
    for group, group_sums in by_group(all_sums).items():
        period_count = sum(sums.period_count for sums in group_sums)
        rows.append([*group, period_count, *uses.cells(group_sums), money(sum(sums.cents for sums in group_sums))])
    headings = [*group_by, "Services billed", *uses.headings, "Revenue"]
    return Sheet(title, headings, rows, note=uses.note).summed(*range(len(group_by), len(headings)))


def revenue(utility: Utility, first: Month, last: Month) -> list[Sheet]:
    totals = issued_totals(utility.pk, first, last)
    return [
        _revenue_sheet(totals, title="By rate", group_by={"Rate": "rate"}),
        _revenue_sheet(totals, title="By month", group_by={"Month": "month"}),
        _revenue_sheet(totals, title="By month and rate", group_by={"Month": "month", "Rate": "rate"}),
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
    places = UnbilledPlaces(utility, month)
    not_due_count = len(places.not_due_ids)
    note = f"Left out, because they are not monthly and not yet due: {not_due_count:,}." if not_due_count else ""
    headings = ["Account", "Name", "Service at", "Rate", "Cycle", "Why"]
    rows = LongRows(places, partial(_unbilled_rows, month=month))
    return [Sheet(f"Not billed for {month.name}", headings, rows, note=note)]


def _unbilled_rows(places: list[Place], *, month: Month) -> list[list[Any]]:
    account_ids = {place.account_id for place in places}
    service_ids = [service.service_id for service in unbilled_services(account_ids) if service.month <= month]
    latest_terms = ServiceTerms.objects.filter(service=OuterRef("pk")).order_by("-effective_from")
    services = Service.objects.filter(pk__in=service_ids).order_by("pk")
    service_rows = services.annotate(rate_code=Subquery(latest_terms.values("rate__code")[:1])).values_list(
        "account",
        "account__number",
        "account__customer__name",
        "account__cycle",
        "premises__address",
        "rate_code",
        "start_date",
    )
    unissued = Bill.objects.filter(account__in=account_ids, month=month).exclude(status__in=POSTED).defer("details")
    unissued_bills = {bill.account_id: bill for bill in unissued}
    rows_by_account = defaultdict(list)
    for account_id, account_number, name, cycle, address, rate_code, start_date in service_rows:
        why = _why_unbilled(
            unissued_bill=unissued_bills.get(account_id), start_date=start_date, month=month, cycle=cycle
        )
        link = account_link(account_id, account_number)
        rows_by_account[account_id].append([link, name, address, rate_code or "", cycle, why])
    return [row for account_id, position in places for row in rows_by_account[account_id][position : position + 1]]


def _eligibility_warning(rules: Rate, peaks_kw: Mapping[Month, Decimal]) -> str | None:
    if rules.conditions.periods > 1:
        return _counted_periods_warning(rules, peaks_kw)
    monthly_peaks_kw = last_years(peaks_kw)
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


def _misfits_of(offer: RateOnOffer) -> Q:
    """Match the services that do not fit a rate. An index finds the clear cases, and the rules decide the others."""
    rules = offer.rules
    on_rate = Q(rate=offer.schedule.pk)
    clear = Q(pk__in=[])
    unclear = Q(pk__in=[])
    if rules.conditions.periods > 1:
        least_watts = 0 if rules.least_kw or not rules.most_kw else whole_watts(rules.most_kw)
        unclear = on_rate & Q(highest_watts__gte=least_watts)
    else:
        if rules.most_kw:
            clear |= on_rate & Q(year_watts__gt=whole_watts(rules.most_kw))
            unclear |= on_rate & Q(year_watts=whole_watts(rules.most_kw))
        if rules.least_kw:
            clear |= on_rate & Q(year_watts__lt=whole_watts(rules.least_kw), month_count__gte=MONTHS_TO_MISFIT)
            unclear |= on_rate & Q(year_watts=whole_watts(rules.least_kw))
    peaks = PeakTally.objects.filter(unclear).values_list("pk", "peaks_kw")
    return clear | Q(pk__in=[pk for pk, peaks_kw in peaks if _eligibility_warning(rules, read_peaks(peaks_kw))])


def _misfit_rows(service_ids: list[int], *, offers: Mapping[int, RateOnOffer]) -> Iterator[list[Any]]:
    tallies = PeakTally.objects.filter(pk__in=service_ids).order_by("account_number", "pk")
    rows = tallies.values_list("account", "account_number", "account__customer__name", "rate", "peaks_kw")
    for account_id, account_number, name, rate_id, stored_peaks in rows:
        offer = offers[rate_id]
        peaks_kw = read_peaks(stored_peaks)
        why = _eligibility_warning(offer.rules, peaks_kw)
        yield [account_link(account_id, account_number), name, offer.schedule.title, max(last_years(peaks_kw)), why]


def eligibility_warnings(utility: Utility) -> list[Sheet]:
    """List the services whose peaks of the last 12 billed months do not fit their rate."""
    offers = {offer.schedule.pk: offer for offer in rates_on_offer(utility).values()}
    is_misfit = Q(pk__in=[])
    for offer in offers.values():
        if offer.rules.least_kw or offer.rules.most_kw:
            is_misfit |= _misfits_of(offer)
    service_ids = PeakTally.objects.filter(is_misfit).order_by("account_number", "pk").values_list("pk", flat=True)
    rows = LongRows(service_ids, partial(_misfit_rows, offers=offers))
    return [Sheet("Demand that does not fit its rate", ["Account", "Name", "Rate", "Highest kW", "Why"], rows)]
