"""The review that must pass before a disconnection. Every check is made, so that staff see all the reasons."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from accounts.metering.service_facts import ServiceFacts, services_of
from billing.collections.calendar import ShutoffCalendar
from billing.models import Case, Protection
from billing.programs import billing_programs
from billing.receivables.allocation import Receivables
from billing.receivables.cases import in_force, noticed_cents, receivables_of_cases
from common.periods import MONTH_NAMES, long_date
from common.web.filters import cents
from tariffs.models import Utility
from tariffs.queries import published_book
from tariffs.rating import RateBook, RatingError

# A service of any other class may be a home, and so is protected as one.
NON_RESIDENTIAL_CLASSES = {"commercial", "industrial", "lighting", "interdepartmental", "irrigation"}


class Reason(NamedTuple):
    """The result of one check: its name, whether it allows a disconnection, and why."""

    check: str
    allows: bool
    text: str
    is_about_today: bool = False  # It only puts a shutoff off until another day, so the account may stay on the list.


def reasons(case: Case, today: date) -> list[Reason]:
    """Return the result of every check."""
    receivables = receivables_of_cases(case.utility, [case], today=today)[case.account_id]
    results = [
        _check_notice(case, today),
        _check_amount(case, receivables, today),
        _check_plan(receivables, today),
    ]
    results += [_check_protection(case, kind, today) for kind in Protection.Kind]
    services = services_of([case.account_id])[case.account_id]
    customer_classes = _classes_in_service(published_book(case.utility), services, today)
    results.append(_check_season(case.utility.protected_season, customer_classes, today))
    results.append(_check_service(customer_classes))
    calendar = ShutoffCalendar(case.utility, today)
    results.append(_check_day(calendar))
    results.append(_check_weather(calendar, customer_classes))
    return results


def objections_to_shutoff(case: Case, today: date) -> list[str]:
    """Return the reasons why the account may not be disconnected today. If there are none, it may be."""
    return [reason.text for reason in reasons(case, today) if not reason.allows]


def objections_to_listing(case: Case, today: date) -> list[str]:
    """Return the reasons why the account may not be on the disconnection list. A weekend or the weather is none."""
    return [reason.text for reason in reasons(case, today) if not reason.allows and not reason.is_about_today]


def passing_review(utility: Utility, cases: Sequence[Case], today: date) -> list[Case]:
    """Return the cases that may go on the list. It makes the checks of `reasons`, and loads their data together."""
    account_ids = [case.account_id for case in cases]
    receivables = receivables_of_cases(utility, cases, today=today)
    services = services_of(account_ids)
    protected_ids = set(in_force(today).filter(account__in=account_ids).values_list("account", flat=True))
    book = published_book(utility)
    passing = []
    for case in cases:
        customer_classes = _classes_in_service(book, services[case.account_id], today)
        results = [
            _check_notice(case, today),
            _check_amount(case, receivables[case.account_id], today),
            _check_plan(receivables[case.account_id], today),
            _check_season(utility.protected_season, customer_classes, today),
            _check_service(customer_classes),
        ]
        if case.account_id in protected_ids or not all(result.allows for result in results):
            continue
        if not _disputes_in_programs(case):
            passing.append(case)
    return passing


def _disputes_in_programs(case: Case) -> list[str]:
    return [text for program in billing_programs() for text in program.open_disputes(account_id=case.account_id)]


def notice_valid_through(case: Case) -> date:
    valid_days = case.utility.notice_valid_days
    if case.noticed_on is None or valid_days is None:
        return date.max
    return case.noticed_on + timedelta(days=valid_days)


def _check_notice(case: Case, today: date) -> Reason:
    if not case.noticed_on or not case.earliest:
        return Reason("Notice period", allows=False, text="No notice has been sent.")
    notice = f"The notice of {long_date(case.noticed_on)}"
    last_day = notice_valid_through(case)
    if today > last_day:
        text = f"{notice} ran out after {long_date(last_day)}, so the customer needs a new one."
        return Reason("Notice period", allows=False, text=text)
    through = f" through {long_date(last_day)}" if last_day < date.max else ""
    text = f"{notice} allows it from {long_date(case.earliest)}{through}."
    return Reason("Notice period", allows=today >= case.earliest, text=text)


def _check_amount(case: Case, receivables: Receivables, today: date) -> Reason:
    owed_cents = noticed_cents(case, receivables, today)
    minimum_cents = case.utility.cents_of("disconnection_minimum")
    if case.noticed_on:
        text = f"{cents(owed_cents)} of the debt in the notice is unpaid"
    else:
        text = f"{cents(owed_cents)} is past due"
    if minimum_cents:
        text += f", and the least is {cents(minimum_cents)}"
    return Reason("Amount", allows=owed_cents >= max(minimum_cents, 1), text=f"{text}.")


def _check_plan(receivables: Receivables, today: date) -> Reason:
    if not receivables.plan or not receivables.plan.later_cents(today):
        return Reason("Payment plan", allows=True, text="There is none.")
    if behind_cents := receivables.behind_cents(today):
        text = f"The plan is not being kept: it is {cents(behind_cents)} behind."
        return Reason("Payment plan", allows=True, text=text)
    return Reason("Payment plan", allows=False, text="A payment plan is being kept.")


def _check_protection(case: Case, kind: Protection.Kind, today: date) -> Reason:
    protections = in_force(today).filter(account=case.account_id, kind=kind)
    descriptions = [_describe_protection(protection, label=kind.label) for protection in protections]
    if kind == Protection.Kind.DISPUTE:
        descriptions += _disputes_in_programs(case)
    if descriptions:
        return Reason(kind.label, allows=False, text=" ".join(descriptions))
    return Reason(kind.label, allows=True, text="There is none.")


def _describe_protection(protection: Protection, *, label: str) -> str:
    amount = f" of {cents(protection.cents)}" if protection.cents else ""
    last_day = f", through {long_date(protection.until)}" if protection.until else ""
    return f"{label}{amount}: {protection.source}{last_day}."


def _classes_in_service(book: RateBook, services: Iterable[ServiceFacts], today: date) -> set[str]:
    """Return the customer class of each of an account's services that it has today."""
    customer_classes: set[str] = set()
    for service in services:
        if not service.start <= today < service.end:
            continue
        terms_so_far = [terms for terms in service.terms if terms.effective_from <= today]
        terms = terms_so_far[-1]
        try:
            customer_classes.add(terms.options.water_class or book.rate_on(terms.rate, today).rules.customer_class)
        except RatingError:
            customer_classes.add("other")
    return customer_classes


def _check_season(season: str, customer_classes: set[str], today: date) -> Reason:
    """Check the season in which homes are protected. It begins with its first day and ends with its last, as MM-DD."""
    if not season:
        return Reason("Protected season", allows=True, text="The utility has set none.")
    first_day = season[: len("MM-DD")]
    last_day = season[-len("MM-DD") :]
    rule = f"Homes are protected from {_day_in_words(first_day)} through {_day_in_words(last_day)}."
    if not _is_in_season(today, first_day=first_day, last_day=last_day):
        return Reason("Protected season", allows=True, text=f"{rule} That is not today.")
    if customer_classes <= NON_RESIDENTIAL_CLASSES:
        return Reason("Protected season", allows=True, text=f"{rule} This is not a home.")
    return Reason("Protected season", allows=False, text=rule)


def _is_in_season(today: date, *, first_day: str, last_day: str) -> bool:
    day = f"{today:%m-%d}"
    if first_day <= last_day:
        return first_day <= day <= last_day
    # The season runs through the new year.
    return day >= first_day or day <= last_day


def _day_in_words(month_and_day: str) -> str:
    """Turn "11-01" into "November 1"."""
    month, day = month_and_day.split("-")
    return f"{MONTH_NAMES[int(month) - 1]} {int(day)}"


def _check_service(customer_classes: set[str]) -> Reason:
    if customer_classes:
        return Reason("Service", allows=True, text="It is in service.")
    return Reason("Service", allows=False, text="The account has no service to cut.")


def _check_day(calendar: ShutoffCalendar) -> Reason:
    closure = calendar.closure()
    return Reason("Day", allows=not closure, text=closure or "Shutoffs are allowed today.", is_about_today=True)


def _check_weather(calendar: ShutoffCalendar, customer_classes: set[str]) -> Reason:
    weather = calendar.weather()
    if not weather:
        return Reason("Weather", allows=True, text="Staff have not marked today for heat or cold.", is_about_today=True)
    if customer_classes <= NON_RESIDENTIAL_CLASSES:
        return Reason("Weather", allows=True, text=f"{weather} This is not a home.", is_about_today=True)
    return Reason("Weather", allows=False, text=weather, is_about_today=True)
