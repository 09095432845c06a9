"""What an account still lacks before it can be billed, each with the page that puts it right."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.urls import reverse

from accounts.customers import rate_needs
from accounts.metering.service_facts import LinkedMeter, ServiceFacts, services_of
from accounts.models import Account, IntervalDay, Read, ServiceTerms
from billing.bills.chain import Previous
from billing.bills.service_meters import meters_of
from common.addresses import MAIL, Address, address_problems
from common.files.table_writer import Link
from common.periods import long_date
from common.phones import BadPhone, check_phone
from common.web.views import admin_url, url_of
from tariffs.queries import RateOnOffer, published_book, rates_on_offer
from tariffs.rating import RateBook, RatingError, Terms
from tariffs.rating.measures import MAIN_REGISTER
from tariffs.rating.rates import Rate


class Gap(NamedTuple):
    sentence: str
    fix: Link


def billing_gaps(
    account: Account,
    last_billed: Mapping[int, Previous],
    *,
    book: RateBook | None = None,
    offers: Mapping[str, RateOnOffer] | None = None,
) -> list[Gap]:
    """Return what keeps an account from being billed. The reads that each month brings are left to its run."""
    services = services_of([account.pk])[account.pk]
    gaps = []
    if not services:
        gaps.append(Gap("It has no service.", Link("Move in", reverse("vacancies", query={"account": account.pk}))))
    book = book or published_book(account.utility)
    offers = rates_on_offer(account.utility) if offers is None else offers
    for service in services:
        unbilled_from = last_billed[service.id].end if service.id in last_billed else service.start
        if unbilled_from < service.end:
            check = _ServiceCheck(service, siblings=services, unbilled_from=unbilled_from, offers=offers, book=book)
            gaps += check.gaps()
    if not _has_mailing_address(account):
        gaps.append(Gap("It has no whole mailing address.", Link("Enter the mailing address", url_of(account))))
    if account.paperless and not account.customer.email:
        fix = Link("Enter the email address", url_of(account.customer))
        gaps.append(Gap("It is paperless, and has no email address.", fix))
    return list(dict.fromkeys(gaps))


def _has_mailing_address(account: Account) -> bool:
    return all(part.strip() for part in (account.mail_address, account.mail_city, account.mail_state))


def contact_doubts(account: Account) -> list[Gap]:
    """Return what is wrong with a stored address or phone number. It does not hold up a bill."""
    doubts = []
    if _has_mailing_address(account):
        for problem in address_problems(Address.of(account, MAIL), may_be_abroad=True)[:1]:
            doubts.append(Gap(f"The mailing address may be wrong. {problem}", Link("Correct it", url_of(account))))
    try:
        check_phone(account.customer.phone)
    except BadPhone as problem:
        doubts.append(Gap(f"The phone number may be wrong. {problem}", Link("Correct it", url_of(account.customer))))
    return doubts


@dataclass
class _ServiceCheck:
    service: ServiceFacts
    siblings: Sequence[ServiceFacts]
    unbilled_from: date
    offers: Mapping[str, RateOnOffer]
    book: RateBook

    def gaps(self) -> Iterator[Gap]:
        service = self.service
        if not service.terms or service.terms[0].effective_from > self.unbilled_from:
            url = admin_url(ServiceTerms, "add", service=service.id, effective_from=service.start)
            yield Gap(f"The service at {service.address} has no rate to start on.", Link("Choose its rate", url))
            return
        earlier = [terms for terms in service.terms if terms.effective_from <= self.unbilled_from]
        later = [terms for terms in service.terms if self.unbilled_from < terms.effective_from < service.end]
        for terms in (earlier[-1], *later):
            if terms.rate in self.offers:
                yield from self._gaps_under(terms, self.offers[terms.rate])

    def _gaps_under(self, terms: Terms, offer: RateOnOffer) -> Iterator[Gap]:
        name = f"{offer.schedule.title} at {self.service.address}"
        first_day = max(terms.effective_from, self.unbilled_from)
        try:
            self.book.rate_on(terms.rate, first_day)
        except RatingError:
            fix = Link("Open the rate", reverse("schedule", args=[offer.schedule.pk]))
            yield Gap(f"{name} has no published prices for {long_date(first_day)}.", fix)

        meters = self._meters(offer.rules)
        for option in rate_needs.missing_options(self.book, offer, terms.options, has_meter=bool(meters)):
            row = ServiceTerms.objects.get(service=self.service.id, effective_from=terms.effective_from)
            title = rate_needs.option_title(option, self.book.attributes)
            yield Gap(f"{name} needs “{title}”.", Link("Enter it", url_of(row)))
        if all(meter.is_deduct for meter in meters) and rate_needs.needs_meter(offer.rules, terms.options):
            lack = "has a deduct meter, but no water meter to take it off" if meters else "has no meter"
            yield Gap(f"{name} {lack}.", Link("Add its meter", reverse("service-meter", args=[self.service.id])))
        if offer.rules.meter_kind and not terms.options.inactive:
            for meter in meters:
                yield from self._read_gaps(meter, offer.rules)

    def _meters(self, rules: Rate) -> list[LinkedMeter]:
        meters = meters_of(self.service, self.siblings, commodity=rules.commodity)
        return [meter for meter in meters if meter.end > self.unbilled_from]

    def _read_gaps(self, meter: LinkedMeter, rules: Rate) -> Iterator[Gap]:
        joined_on = max(meter.start, self.service.start)
        needs_opening_read = joined_on >= self.unbilled_from
        needs_last_read = meter.end < self.service.end
        if not (needs_opening_read or needs_last_read):
            return
        if IntervalDay.objects.filter(meter=meter.id, date__gte=self.unbilled_from).exists():
            return
        if needs_opening_read:
            yield from _read_gap(meter, day=joined_on, which="opening", registers=rate_needs.registers_needed(rules))
        if needs_last_read:
            yield from _read_gap(meter, day=meter.end, which="last", registers=[MAIN_REGISTER])


def _read_gap(meter: LinkedMeter, *, day: date, which: str, registers: Sequence[str]) -> Iterator[Gap]:
    read = Read.objects.filter(meter=meter.id, date=day, superseded=False).first()
    if read is None:
        fix = Link("Enter the read", admin_url(Read, "add", meter=meter.id, date=day))
        yield Gap(f"Meter {meter.number} has no {which} read on {long_date(day)}.", fix)
        return
    for register in registers:
        if register not in read.figures:
            label = Read._meta.get_field(register).verbose_name  # type: ignore[union-attr]
            sentence = f"The {which} read of meter {meter.number} has no {label}."
            yield Gap(sentence, Link("Complete the read", url_of(read)))
